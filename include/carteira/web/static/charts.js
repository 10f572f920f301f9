// Draws each .chart element from the description in its data-chart attribute (see charts.py).
"use strict";

const RANGES = { "3M": 3, "1Y": 12, "3Y": 36, All: Infinity };
const WORDING = JSON.parse(document.body.dataset.chartWording); // see chart_wording.py
const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim();
// Plotly reads tags in labels as markup.
const plain = (text) => text.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

function trace(series, format, since) {
  const shown = (values) => values.filter((_, position) => series.x[position] >= since);
  const tint = colour(series.colour);
  const shapes = {
    line: { mode: "lines", line: { color: tint, width: 1.6 } },
    dots: { mode: "markers", marker: { color: tint, size: 7, line: { color: colour("card"), width: 1 } } },
    bars: { type: "bar", marker: { color: tint } },
  };
  return {
    ...shapes[series.shape],
    name: plain(series.name),
    x: shown(series.x).map(plain),
    y: shown(series.y),
    text: shown(series.labels).map(plain),
    textposition: "none",
    hovertemplate: series.labels.length ? "%{text}<extra></extra>" : `%{y:${format}}`,
  };
}

function firstDay(chart, months) {
  if (!chart.dated || months === Infinity) return "";
  const day = new Date(Math.max(...chart.series.map((series) => Date.parse(series.x.at(-1)))));
  day.setUTCMonth(day.getUTCMonth() - months);
  return day.toISOString().slice(0, 10);
}

function draw(element) {
  const chart = JSON.parse(element.dataset.chart);
  // Points out of range are dropped rather than hidden, so that the vertical axis fits what is shown.
  const since = firstDay(chart, RANGES[element.dataset.range]);
  const axis = { automargin: true, fixedrange: true, gridcolor: colour("line"), linecolor: colour("line") };
  const horizontal = chart.dated ? { type: "date", hoverformat: WORDING.day } : { type: "category", autotickangles: [0, -45, -90] };
  const layout = {
    font: { family: getComputedStyle(element).fontFamily, size: 11, color: colour("muted") },
    paper_bgcolor: colour("card"),
    plot_bgcolor: colour("card"),
    margin: { l: 44, r: 12, t: 26, b: 26 },
    xaxis: { ...axis, ...horizontal, showgrid: false, spikethickness: -1, spikecolor: colour("muted"), spikedash: "dot" },
    yaxis: { ...axis, tickformat: chart.format.replace(/[f%]/, "~$&"), ticklabelstandoff: 6, zerolinecolor: colour("line") },
    showlegend: chart.series.length > 1,
    legend: { orientation: "h", x: 1, xanchor: "right", y: 1, yanchor: "bottom", traceorder: "normal" },
    hovermode: "x unified",
    hoverlabel: { bgcolor: colour("card"), bordercolor: colour("line"), font: { color: colour("text") }, namelength: -1 },
    barmode: chart.stacked ? "stack" : "group",
    bargap: 0.3,
  };
  const traces = chart.series.map((series) => trace(series, chart.format, since));
  const locale = document.documentElement.lang;
  const locales = { [locale]: { format: WORDING.plotly } };
  Plotly.react(element, traces, layout, { displayModeBar: false, responsive: true, locale, locales });
}

function addRanges(element) {
  const group = Object.assign(document.createElement("div"), { className: "segments ranges push" });
  const mark = () => {
    for (const button of group.children) button.ariaCurrent = button.value === element.dataset.range || null;
  };
  for (const range of Object.keys(RANGES)) {
    const button = Object.assign(document.createElement("button"), { value: range, textContent: WORDING.ranges[range] });
    button.addEventListener("click", () => {
      element.dataset.range = range;
      mark();
      draw(element);
    });
    group.append(button);
  }
  mark();
  element.closest(".card").querySelector("header").append(group);
}

document.querySelectorAll(".chart[data-range]").forEach(addRanges);
const drawAll = () => document.querySelectorAll(".chart").forEach(draw);
document.addEventListener("themechange", drawAll);
drawAll();
