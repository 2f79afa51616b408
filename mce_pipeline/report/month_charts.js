// The charts of a range of days.

function drawMonth() {
  const { start, usep, rusep, episodes } = figures;
  const { place, axis } = priceScale([...usep, ...rusep], median(known(usep).map(Math.abs)));
  const series = [["USEP", usep, { color: BLUE, width: 1.6 }]];
  if (episodes.length) series.unshift(["RUSEP (no cap)", rusep, { color: ORANGE, width: 1 }]);
  const trace = (name, x, prices, line) => ({
    name,
    x,
    y: prices.map(place),
    mode: prices.length > 1 ? "lines" : "markers",
    line,
    ...saying(prices.map((price) => `${name} ${dollars(price)}`)),
  });
  const band = { type: "rect", yref: "paper", y0: 0, y1: 1, line: { width: 0 }, layer: "below" };
  const shapes = episodes.map(([x0, x1], at) => ({
    ...band,
    ...{ x0, x1, fillcolor: "rgba(224, 160, 48, 0.25)", name: "Cap in force", showlegend: at === 0 },
  }));
  const layout = (xaxis) => ({
    xaxis: { gridcolor: "#edf0f3", automargin: true, ...xaxis },
    yaxis: { ...axis },
    hovermode: "x unified",
  });
  const inTime = series.map(([name, prices, line]) => trace(name, start, prices, { ...line, shape: "hv" }));
  const inOrder = series.map(([name, prices, line]) => {
    const sorted = known(prices).sort((a, b) => b - a);
    return trace(name, sorted.map((_, at) => (100 * (at + 1)) / sorted.length), sorted, { ...line, shape: "vh" });
  });
  return Promise.all([
    draw("prices", inTime, { ...layout({ hoverformat: "%a %d %b, %H:%M" }), shapes }),
    draw("duration", inOrder, layout({ range: [-1, 100], ticksuffix: "%", hoverformat: ".1f", zeroline: false })),
  ]);
}

keepDrawn(drawMonth);
