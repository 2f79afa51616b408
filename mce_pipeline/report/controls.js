// Choosing the period and the scale, and the first drawing.

const picker = document.getElementById("period");

function choose(period) {
  if (!figures.periods.includes(period)) return;
  view.period = picker.value = period;
  for (const id of DAY_CHARTS) Plotly.relayout(id, { shapes: [chosen()] });
  drawPeriodCharts();
}

for (const period of figures.periods) picker.add(new Option(`${period}  (${clock(period)})`, period));
picker.value = view.period;
picker.onchange = () => choose(Number(picker.value));
for (const [id, step] of [["earlier", -1], ["later", 1]]) {
  document.getElementById(id).onclick = () => choose(figures.periods[figures.periods.indexOf(view.period) + step]);
}
for (const button of document.querySelectorAll("button[data-period]")) {
  button.onclick = () => {
    choose(Number(button.dataset.period));
    document.getElementById("period-view").scrollIntoView({ behavior: "smooth", block: "nearest" });
  };
}

keepDrawn(() => Promise.all([drawDayCharts(), drawPeriodCharts()])).then(() => {
  for (const id of DAY_CHARTS) document.getElementById(id).on("plotly_click", ({ points }) => choose(points[0].x));
});
