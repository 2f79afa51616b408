// The fans of a day's prices: the base case, with a band out to the price under each change of demand.

function drawFan(cases, number) {
  const base = cases.find(({ change_mw }) => change_mw === 0).values;
  const { place, axis } = priceScale(cases.flatMap(({ values }) => values), median(base.filter(Boolean).map(Math.abs)));
  const widest = Math.max(...cases.map(({ change_mw }) => Math.abs(change_mw)));
  const traces = cases.flatMap(({ name, change_mw, values }) => {
    if (change_mw === 0) return [{ ...steps(name, values, { color: INK, width: 2.5 }, place), zorder: 2 }];
    // More demand is orange and less is blue. The larger the change, the paler its line.
    const lightness = 32 + (36 * Math.abs(change_mw)) / widest;
    const color = `hsl(${change_mw > 0 ? 24 : 213}, 80%, ${Math.round(lightness)}%)`;
    const heights = values.map((price, at) => (price === null ? null : place(price) - place(base[at])));
    const band = { type: "bar", x: PERIODS, y: heights, base: base.map(place), marker: { color, opacity: 0.25 } };
    return [
      { ...band, legendgroup: name, showlegend: false, hoverinfo: "skip" },
      { ...steps(name, values, { color }, place), legendgroup: name },
    ];
  });
  return drawDay(`fan-${number}`, traces.reverse(), axis, { barmode: "overlay" });
}

keepDrawn(() => Promise.all(figures.fans.map(drawFan)));
