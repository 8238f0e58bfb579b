// Writes ./uplot.ts from the uPlot package, because JSR refuses imports of text. With --check, only compares.
import script from "uplot/dist/uPlot.iife.min.js" with { type: "text" };
import style from "uplot/dist/uPlot.min.css" with { type: "text" };
import licence from "uplot/LICENSE" with { type: "text" };
import { writeGenerated } from "../generated.ts";

writeGenerated(
  "uplot",
  new URL("./uplot.ts", import.meta.url),
  `/*! uPlot, https://github.com/leeoniya/uPlot

${licence.trim()}
*/
export const UPLOT_SCRIPT: string = ${JSON.stringify(script)};
export const UPLOT_STYLE: string = ${JSON.stringify(style)};
`,
);
