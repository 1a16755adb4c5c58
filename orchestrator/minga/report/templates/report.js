"use strict";

const plots = [...document.querySelectorAll(".plot")];
const touch = matchMedia("(pointer: coarse)").matches;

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

function zoomAlong(leader) {
  const range = [...leader.layout.xaxis.range];
  for (const plot of plots) {
    const linked = plot !== leader && plot.dataset.link === leader.dataset.link && plot.layout;
    if (linked && String(plot.layout.xaxis.range) !== String(range)) {
      Plotly.update(plot, {}, { "xaxis.range": [...range] });
    }
  }
}

async function draw(plot) {
  const { data, layout } = JSON.parse(plot.nextElementSibling.textContent);
  // On a touch screen a drag must scroll the page.
  if (touch) layout.dragmode = false;
  await Plotly.newPlot(plot, data, layout, config);
  if (plot.dataset.link) plot.on("plotly_relayout", () => zoomAlong(plot));
}

async function drawAll() {
  for (const plot of plots) {
    await draw(plot).catch(console.error);
    await new Promise((resume) => setTimeout(resume));
  }
  document.body.dataset.drawn = plots.length;
}

drawAll();
