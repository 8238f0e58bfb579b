import { verify, VERIFY_OPTIONS, type VerifyOptions } from "../api/verify.ts";
import { cover } from "../normalize/methods/cover.ts";
import { costText } from "../report/text.ts";
import { type Command, watchedBy } from "./command.ts";
import { parseOptions } from "./flags.ts";
import { INPUT_SECTION, optionRow, page, RUN_SECTION, section } from "./help.ts";

export const verifyCommand: Command = {
  summary: "check that reduced reads hold every k-mer's quota",
  help: () =>
    page(
      "verify INPUTS --kept DIR|FILE [flags]",
      "Recounts the original and the kept reads. Exits 1 if a k-mer is under its quota.",
      [
        INPUT_SECTION,
        section("What to check", [
          optionRow("kept"),
          optionRow("k", `[${cover.k}]`),
          optionRow("stranded"),
          optionRow("base", `[${cover.options.base.default}]`),
          optionRow("quota"),
          [
            "--min-abundance N",
            `rarer k-mers need not be kept [${cover.options.minAbundance.default}]`,
          ],
        ]),
        RUN_SECTION,
      ],
      "verify -1 reads_1.fq.gz -2 reads_2.fq.gz --kept out",
    ),
  async run(args, terminal) {
    const options = parseOptions<VerifyOptions>(args, VERIFY_OPTIONS);
    const report = await verify({ ...options, ...watchedBy(terminal, options.quiet) });
    const { ok, kmers, parameters: { k, base, quota, min_abundance } } = report;
    terminal.result(
      `distinct\t${kmers.distinct}\nlost\t${kmers.lost}\nunder quota\t${kmers.under_quota}`,
    );
    const promise = `-k ${k} ${
      quota ? `--quota ${quota}` : `--base ${base}`
    } --min-abundance ${min_abundance}`;
    terminal.summarize(report, [
      ok
        ? ["Passed", `every k-mer has its quota (${promise})`]
        : ["FAILED", `some k-mers are under quota (${promise})`],
      ["Time", costText(report)],
    ]);
    return ok ? 0 : 1;
  },
};
