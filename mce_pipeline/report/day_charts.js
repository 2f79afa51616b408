// The charts that run through the day.

const DRAWN_BY = {
  prices: drawPrices,
  dispatch: drawDispatch,
  services: drawServices,
  storage: drawStorage,
  spread: drawSpread,
  binding: drawBinding,
};
const DAY_CHARTS = Object.keys(DRAWN_BY).filter((id) => document.getElementById(id));

function shading(name, flags, color) {
  const y = flags.map((flag) => (flag ? 1 : null));
  const bars = { type: "bar", name, x: PERIODS, y, width: 1, offset: -0.5, marker: { color } };
  return flags.some(Boolean) ? [{ ...bars, yaxis: "y2", hoverinfo: "skip" }] : [];
}

function drawPrices() {
  const { usep, rusep, cusep, provisional } = figures.prices;
  const { price_cap_active, moving_average_price, price_cap_threshold } = figures.prices;
  const hasCap = known(price_cap_threshold).length > 0;
  const shown = [...usep, ...rusep, ...cusep, ...(hasCap ? [...price_cap_threshold, ...moving_average_price] : [])];
  const { place, axis } = priceScale(shown, median(known(usep).map(Math.abs)));
  const traces = [
    { ...steps("USEP", usep, { color: BLUE, width: 2.5 }, place), zorder: 2 },
    steps("RUSEP (no cap)", rusep, { color: "#7fb0e6" }, place),
  ];
  if (known(cusep).length) {
    const marker = { color: ORANGE, size: 6, symbol: "diamond" };
    traces.push({ ...steps("CUSEP (no curtailment)", cusep, {}, place), mode: "markers", marker, zorder: 3 });
  }
  if (hasCap) {
    traces.push(steps("Moving average", moving_average_price, { color: "#5b6876", shape: "linear" }, place));
    traces.push(steps("Cap threshold", price_cap_threshold, { color: RED, dash: "dash", width: 1 }, place));
  }
  traces.push(...shading("Cap in force", price_cap_active, "rgba(224, 160, 48, 0.18)"));
  traces.push(...shading("Provisional", provisional, "rgba(179, 38, 30, 0.15)"));
  const yaxis2 = { overlaying: "y", range: [0, 1], visible: false, fixedrange: true };
  return drawDay("prices", traces, axis, { yaxis2 });
}

function drawDispatch() {
  const { supply, demand_mw, offered_mw, energy_deficit_mw, curtailed_mw } = figures.dispatch;
  const bars = (name, values, color) => ({
    type: "bar",
    name: asLabel(name),
    x: PERIODS,
    y: values,
    marker: { color, line: { width: 0 } },
    ...saying(values.map((value) => `${asText(name)} ${megawatts(value)}`)),
  });
  const traces = supply.map(({ name, values }, place) => bars(name, values, PALETTE[place]));
  if (energy_deficit_mw.some(Boolean)) traces.push(bars("Shortfall", energy_deficit_mw, RED));
  if (curtailed_mw.some(Boolean)) traces.push(bars("Curtailed", curtailed_mw, "#6b2d86"));
  traces.push(steps("Demand", demand_mw, { color: INK, width: 2 }, undefined, megawatts));
  traces.push(steps("On offer", offered_mw, { color: "#8793a0", dash: "dot" }, undefined, megawatts));
  const yaxis = { title: titled("MW"), gridcolor: "#edf0f3", tickformat: ",~f", automargin: true };
  const legend = { traceorder: "reversed", font: { size: 11 } };
  return drawDay("dispatch", traces, yaxis, { barmode: "stack", legend });
}

function drawServices() {
  const services = [
    { name: "Regulation", values: figures.prices.regulation_price },
    ...figures.reserves.map(({ name, values }) => ({ name: `Reserve: ${name}`, values })),
  ];
  const all = services.flatMap(({ values }) => values);
  const { place, axis } = priceScale(all, median(all.filter(Boolean)));
  const colors = [ORANGE, BLUE, "#2a9d8f", ...PALETTE.slice(2)];
  const traces = services.map(({ name, values }, at) => steps(name, values, { color: colors[at], width: 2 }, place));
  return drawDay("services", traces, { ...axis, rangemode: "tozero" });
}

function drawStorage() {
  const percent = (soc) => `${fixed(100 * soc, 1)}%`;
  const traces = figures.storage.flatMap(({ name, transfer_mw, start_soc, end_soc }, place) => {
    const color = PALETTE[place];
    const say = (mw, at) =>
      mw === null ? "" : `${asText(name)} ${megawatts(mw)}, from ${percent(start_soc[at])} to ${percent(end_soc[at])}`;
    const shared = { name: asLabel(name), legendgroup: String(place) };
    // Each period is a stroke of its own, since initial_conditions can start one anywhere.
    const x = PERIODS.flatMap((period) => [period - 0.5, period + 0.5, null]);
    const y = start_soc.flatMap((soc, at) => [soc, end_soc[at], null]);
    return [
      { ...shared, type: "bar", x: PERIODS, y: transfer_mw, marker: { color, opacity: 0.55 }, ...saying(transfer_mw.map(say)) },
      { ...shared, mode: "lines", x, y, yaxis: "y2", line: { color, width: 2.5 }, showlegend: false, hoverinfo: "skip" },
    ];
  });
  const yaxis = { title: titled("MW"), gridcolor: "#edf0f3", zerolinecolor: INK, tickformat: ",~f", automargin: true };
  const yaxis2 = {
    title: titled("State of charge"),
    overlaying: "y",
    side: "right",
    range: [-0.03, 1.03],
    tickvals: [0, 0.25, 0.5, 0.75, 1],
    tickformat: ".0%",
    showgrid: false,
    zeroline: false,
    automargin: true,
  };
  return drawDay("storage", traces, yaxis, { yaxis2, barmode: "relative", bargap: 0.15 });
}

function drawSpread() {
  const { lowest, highest, low_decile, high_decile, lowest_node, highest_node } = figures.spread;
  const lessUsep = (prices) => prices.map((price, at) => (price === null ? null : price - figures.prices.usep[at]));
  const widths = known(lessUsep(highest)).concat(known(lessUsep(lowest))).map(Math.abs);
  const { place, axis } = priceScale(widths);
  const band = (name, lows, highs, color, say) => {
    const [base, tops] = [lows, highs].map((prices) => lessUsep(prices).map(place));
    const y = tops.map((top, at) => (top === null ? null : top - base[at]));
    const texts = tops.map((top, at) => (top === null ? "" : say(at)));
    return { type: "bar", name, x: PERIODS, y, base, marker: { color }, ...saying(texts) };
  };
  const end = (prices, nodes, at) => `${dollars(prices[at])} at ${asText(nodes[at])}`;
  const ends = (at) => `Highest ${end(highest, highest_node, at)}<br>Lowest ${end(lowest, lowest_node, at)}`;
  const middle = (at) => `Middle 80%: ${dollars(low_decile[at])} to ${dollars(high_decile[at])}`;
  const traces = [
    band("Lowest to highest", lowest, highest, PALE, ends),
    band("Middle 80% of nodes", low_decile, high_decile, BLUE, middle),
  ];
  return drawDay("spread", traces, { ...axis, zerolinecolor: INK }, { barmode: "overlay", bargap: 0.15 });
}

function drawBinding() {
  const rows = figures.binding;
  const dearest = Math.max(...rows.flatMap(({ values }) => known(values)));
  const ticks = [1, 10, 100, 1000, 10000].filter((tick) => tick < dearest / 2).concat(dearest);
  const texts = ({ name, values }) =>
    values.map((price, at) => `${asText(name)}<br>Period ${at + 1}: ${dollars(price)}`);
  const heatmap = {
    type: "heatmap",
    x: PERIODS,
    z: rows.map(({ values }) => values.map((price) => (price === null ? null : Math.asinh(price)))),
    zmin: 0,
    zmax: Math.asinh(dearest),
    xgap: 1,
    ygap: 3,
    hoverongaps: false,
    colorscale: [[0, "#fdecc8"], [0.6, "#eb9a3c"], [1, "#8c1d14"]],
    showscale: !phone.matches, // the names need the room, and a tap gives the price
    colorbar: {
      title: { text: "$/MWh", font: { size: 12 } },
      thickness: 10,
      outlinewidth: 0,
      tickvals: ticks.map(Math.asinh),
      ticktext: ticks.map((tick) => fixed(tick, tick < 1 ? 2 : 0)),
    },
    ...saying(rows.map(texts)),
  };
  const spare = Math.max(5 - rows.length, 0) / 2;
  const yaxis = {
    range: [rows.length - 0.5 + spare, -0.5 - spare],
    tickvals: rows.map((_, at) => at),
    ticktext: rows.map(({ name }) => asLabel(name)),
    automargin: true,
    showgrid: false,
    zeroline: false,
  };
  return drawDay("binding", [heatmap], yaxis, { hovermode: "closest", showlegend: false });
}

function drawDayCharts() {
  return Promise.all(DAY_CHARTS.map((id) => DRAWN_BY[id]()));
}
