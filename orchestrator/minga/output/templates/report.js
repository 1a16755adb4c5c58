"use strict";

const plots = [...document.querySelectorAll(".plot")];
const touch = matchMedia("(pointer: coarse)").matches;
const NARROW_UNDER = 760;

// The buttons are listed one by one, since plotly's own set has one that uploads the chart.
const config = {
  responsive: true,
  displaylogo: false,
  showTips: false,
  doubleClick: "reset",
  displayModeBar: touch ? false : "hover",
  modeBarButtons: [["toImage"]],
  toImageButtonOptions: { filename: "minga", scale: 2 },
};

function zoom(link, range) {
  for (const plot of plots) {
    const linked = plot.dataset.link === link && plot.layout;
    if (linked && String(plot.layout.xaxis.range) !== String(range)) {
      Plotly.update(plot, {}, { "xaxis.range": [...range] });
    }
  }
}

async function draw(plot) {
  const figure = JSON.parse(plot.nextElementSibling.textContent);
  const { data, layout, height } = (plot.offsetWidth < NARROW_UNDER && figure.narrow) || figure;
  if (height) plot.style.height = `${height}px`;
  // On a touch screen a drag must scroll the page.
  if (touch) layout.dragmode = false;
  await Plotly.newPlot(plot, data, layout, config);
  const link = plot.dataset.link;
  if (link) plot.on("plotly_relayout", () => zoom(link, plot.layout.xaxis.range));
}

async function drawAll() {
  for (const plot of plots) {
    await draw(plot).catch(console.error);
    await new Promise((resume) => setTimeout(resume));
  }
  document.body.dataset.drawn = plots.length;
}

for (const button of document.querySelectorAll("[data-zoom]")) {
  const { zoom: link, start, end } = button.dataset;
  button.addEventListener("click", () => zoom(link, [Number(start), Number(end)]));
}

drawAll();
