// The style and the script of the HTML report.

export const STYLE = `
body { font: 16px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; margin: 0 auto; padding: 1.5rem 1rem 3rem; max-width: 76rem; }
h1 { font-size: clamp(1.25rem, 3vw, 1.7rem); line-height: 1.25; margin: .2rem 0 .8rem; }
h2 { font-size: 1.1rem; margin: 1.8rem 0 .4rem; }
.product, figcaption, dt { color: #556070; }
.product { margin: 0; }
.verdict, .warning { padding: .6rem .9rem; border-left: 4px solid #b26a00; background: #fff5e3; overflow-wrap: anywhere; }
.holds { border-color: #1a7f4b; background: #e9f7ef; }
dl { display: grid; grid-template-columns: max-content 1fr; gap: .15rem 1rem; }
dd { margin: 0; }
.charts { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(21rem, 100%), 1fr)); gap: 0 1.5rem; }
.charts:has(figure:nth-child(4)) { grid-template-columns: repeat(auto-fit, minmax(min(28rem, 100%), 1fr)); }
figure { margin: 0; min-width: 0; }
figcaption, .u-legend { font-size: .85rem; }
.scroll { overflow-x: auto; }
.files { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
.files th, .files td { padding: .35rem .6rem; border-bottom: 1px solid #dde2e9; text-align: right; }
.files .name { text-align: left; overflow-wrap: anywhere; min-width: 9rem; }
pre { background: #f3f5f8; padding: .8rem; white-space: pre-wrap; overflow-wrap: anywhere; }
`;

export const SCRIPT = `
const COLORS = { Before: "#8793a3", After: "#0b62c4", Kept: "#0b62c4", Reads: "#0b62c4", "First mate": "#0b62c4", "Second mate": "#b26a00", "Distinct k-mers": "#b26a00" };
const HEIGHT = 280;
const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 3 });
const ticks = (isLog) => (_plot, values) => values.map((value) =>
  value === null || (isLog && Math.abs(Math.log10(value) % 1) > 1e-9) ? "" : compact.format(value));
const axis = (label, isLog) => ({ label, values: ticks(isLog), grid: { show: !isLog, stroke: "#eef1f5" } });

function drawThreshold(plot, { x, label }) {
  const { ctx, bbox } = plot;
  const left = plot.valToPos(x, "x", true);
  if (left > bbox.left + bbox.width) return;
  const isOnLeft = left < bbox.left + bbox.width / 2;
  ctx.save();
  ctx.strokeStyle = ctx.fillStyle = "#b3261e";
  ctx.lineWidth = devicePixelRatio;
  ctx.setLineDash([5, 4]);
  ctx.beginPath();
  ctx.moveTo(left, bbox.top);
  ctx.lineTo(left, bbox.top + bbox.height);
  ctx.stroke();
  ctx.textAlign = isOnLeft ? "left" : "right";
  ctx.textBaseline = "bottom";
  ctx.fillText(label, left + (isOnLeft ? 4 : -4), bbox.top);
  ctx.restore();
}

JSON.parse(document.getElementById("chart-data").textContent).forEach((chart, index) => {
  const holder = document.querySelectorAll(".plot")[index];
  const plot = new uPlot({
    width: holder.clientWidth,
    height: HEIGHT,
    padding: [22, 16, 0, 0],
    scales: {
      x: { time: false, distr: chart.isLogX ? 3 : 1 },
      y: chart.isLogY ? { distr: 3 } : { range: (_plot, _min, max) => [0, max * 1.05 || 1] },
    },
    axes: [axis(chart.xLabel, chart.isLogX), axis(chart.yLabel, chart.isLogY)],
    series: [
      { label: chart.xLabel },
      ...chart.series.map(({ label }) => ({ label, stroke: COLORS[label], width: 2, points: { show: chart.isLogY, size: 3, fill: COLORS[label] } })),
    ],
    hooks: { draw: chart.threshold ? [(plot) => drawThreshold(plot, chart.threshold)] : [] },
  }, [chart.x, ...chart.series.map(({ y }) => y)], holder);
  new ResizeObserver(() => plot.setSize({ width: holder.clientWidth, height: HEIGHT })).observe(holder);
});
`;
