// The report as one page that needs no network.
import { METHODS } from "../normalize/catalog.ts";
import { JUDGE_ONLY } from "../normalize/trust/judge_only.ts";
import type { Outcome } from "../normalize/reduce.ts";
import { formatCount, formatShare } from "../runtime/units.ts";
import { escapeHtml } from "../std.ts";
import { type Chart, chartsOf } from "./charts.ts";
import { SCRIPT, STYLE } from "./page_assets.ts";
import { CORRECT_ALL, type FileReport, listedFiles, type Report } from "./report.ts";
import { guaranteeSentence, promisesDepth, resultSentence, summaryRows } from "./text.ts";
import { UPLOT_SCRIPT, UPLOT_STYLE } from "./uplot.ts";

const MAX_FILE_ROWS = 500;

/** Text that is already HTML. Everything else that goes into `html` is escaped. */
class Markup {
  constructor(readonly source: string) {}
}

type Content = string | Markup | Markup[];

function html(parts: TemplateStringsArray, ...values: Content[]): Markup {
  const sourceOf = (value: Content): string =>
    Array.isArray(value)
      ? value.map(sourceOf).join("\n")
      : value instanceof Markup
      ? value.source
      : escapeHtml(value);
  return new Markup(String.raw({ raw: parts }, ...values.map(sourceOf)));
}

function fileRow({ input, output, reads, bases }: FileReport): Markup {
  const figures = [
    formatCount(reads.in),
    formatCount(reads.kept),
    formatShare(reads.kept, reads.in),
    formatCount(bases.in),
    formatCount(bases.kept),
  ];
  return html`<tr><td class="name">${input}</td>${
    figures.map((figure) => html`<td>${figure}</td>`)
  }<td class="name">${output}</td></tr>`;
}

function figure({ title, caption }: Chart): Markup {
  return html`
    <figure>
      <h2>${title}</h2>
      <div class="plot" role="img" aria-label="${title}"></div>
      <figcaption>${caption}</figcaption>
    </figure>
  `;
}

function element(tag: string, attributes: string, source: string): Markup {
  return new Markup(`<${tag}${attributes}>${source}</${tag}>`);
}

export function renderHtml(report: Report, outcome: Outcome): string {
  const charts = chartsOf(report, outcome);
  const noCharts = report.sketch
    ? "There are no charts: a sketch does not keep the counts that they need."
    : "There are no k-mers to chart.";
  const correctsAll = report.method === CORRECT_ALL;
  const citations = [
    !correctsAll && METHODS[report.method].citation,
    report.corrected && JUDGE_ONLY.citation,
  ];
  const files = listedFiles(report);
  const unlisted = files.length - MAX_FILE_ROWS;
  const sample = report.name ? `${report.name}: ` : "";
  const product = `${sample}thresh ${report.version}, method ${report.method}`;
  const columns = ["Reads in", "Reads kept", "Share", "Bases in", "Bases kept"];
  return html`
    <!doctype html>
    <html lang="en">
      <head>
    <meta charset="utf-8">
    <meta name="viewport" content="width=device-width, initial-scale=1">
    <link rel="icon" href="data:,">
    <title>${sample}thresh report</title>
    ${element("style", "", UPLOT_STYLE + STYLE)}
      </head>
      <body>
    <p class="product">${product}</p>
    <h1>${resultSentence(report)}</h1>
    <p class="verdict ${report.quotas_met || correctsAll || promisesDepth(report)
      ? "holds"
      : ""}">${guaranteeSentence(
        report,
      )}</p>
    ${report.warnings.map((warning) => html`<p class="warning">${warning}</p>`)}
    <dl>${summaryRows(report).map(([label, text]) =>
      html`
        <dt>${label}</dt>
        <dd>${text}</dd>
      `
    )}</dl>
    <div class="charts">${charts.length ? charts.map(figure) : html`<p>${noCharts}</p>`}</div>
    <h2>Files</h2>
    <div class="scroll"><table class="files">
    <tr><th class="name">Input</th>${columns.map((column) =>
      html`<th>${column}</th>`
    )}<th class="name">Output</th></tr>
    ${files.slice(0, MAX_FILE_ROWS).map(fileRow)}
    </table></div>
    ${unlisted > 0
      ? html`<p>${formatCount(unlisted)} more files are listed in report.json.</p>`
      : ""}
    <h2>Command</h2>
    <pre>${report.command}</pre>
    <h2>Citation for the method</h2>
    <p>${citations.filter(Boolean).join(" ")}</p>
    ${element(
      "script",
      ' type="application/json" id="chart-data"',
      JSON.stringify(charts).replaceAll("<", "\\u003c"),
    )}
    ${element("script", "", UPLOT_SCRIPT)}
    ${element("script", "", SCRIPT)}
      </body>
    </html>
  `.source;
}
