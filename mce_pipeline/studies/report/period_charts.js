// The charts of the chosen period.

const NAMED_NODES = 16; // up to this many get a label each

function stackSteps() {
  const stack = figures.stacks.periods[view.period];
  let from = 0;
  return (stack?.price ?? []).map((price, at) => {
    const [size, scheduled] = [stack.quantity_mw[at], stack.scheduled_mw[at]];
    const owner = stack.name[at] === null ? "A" : `${asText(figures.stacks.names[stack.name[at]])},`;
    const what = stack.blocks[at] > 1 ? `${stack.blocks[at]} blocks, up to` : `${owner} block ${stack.block[at]}, at`;
    const text = `${what} ${dollars(price)}<br>${fixed(scheduled, 1)} of ${megawatts(size)} scheduled`;
    from += size;
    return { price, size, scheduled, text, from: from - size };
  });
}

function drawStack() {
  const blocks = stackSteps();
  const rusep = figures.prices.rusep[view.period - 1];
  const prices = [0, rusep, ...blocks.map(({ price }) => price)];
  const { place, axis } = priceScale(prices, median(known(figures.prices.rusep).map(Math.abs)));
  const [low, high] = [place(Math.min(...prices)), place(Math.max(1, ...prices))];
  const floor = low - 0.05 * (high - low);
  const bars = (name, color, start, width) => {
    const drawn = blocks.filter((block) => width(block) > 0);
    return {
      type: "bar",
      name,
      x: drawn.map((block) => start(block) + width(block) / 2),
      y: drawn.map(({ price }) => place(price) - floor),
      width: drawn.map(width),
      base: floor,
      marker: { color, line: { color: "white", width: blocks.length > 100 ? 0 : 0.5 } },
      ...saying(drawn.map(({ text }) => text)),
    };
  };
  const cleared = blocks.reduce((total, { scheduled }) => total + scheduled, 0);
  const label = `${megawatts(cleared)} at RUSEP ${dollars(rusep)}`;
  const marker = { color: ORANGE, size: 12, line: { color: "white", width: 1.5 } };
  const traces = [
    bars("Scheduled", BLUE, ({ from }) => from, ({ scheduled }) => scheduled),
    bars("Not scheduled", GREY, ({ from, scheduled }) => from + scheduled, ({ size, scheduled }) => size - scheduled),
    { name: "Clearing point", mode: "markers", x: [cleared], y: [place(rusep)], marker, ...saying([label]) },
  ];
  const offered = blocks.reduce((total, { size }) => total + size, 0);
  const guide = { type: "line", x0: 0, x1: cleared, y0: place(rusep), y1: place(rusep) };
  const xanchor = cleared > offered / 3 ? "right" : "left";
  const note = { x: cleared, y: place(rusep), text: `<b>${label}</b>`, xanchor, yanchor: "bottom", yshift: 5 };
  return draw("stack", traces, {
    xaxis: { title: titled("MW on offer, cheapest first"), range: [0, 1.01 * offered || 1], tickformat: ",~f", automargin: true },
    yaxis: { ...axis, range: [floor, high + 0.13 * (high - low)] },
    barmode: "overlay",
    shapes: [{ ...guide, line: { color: ORANGE, width: 1, dash: "dash" } }],
    annotations: [{ ...note, showarrow: false, bgcolor: "rgba(255, 255, 255, 0.8)" }],
  });
}

function drawNodes() {
  const { rank, node, nsp } = figures.nodes[view.period];
  const usep = figures.prices.usep[view.period - 1];
  const { place, axis } = priceScale([usep, ...nsp], Math.abs(usep));
  const named = figures.node_count <= NAMED_NODES;
  const texts = node.map((name, at) => `${asText(name)} ${dollars(nsp[at])}`);
  const line = { color: ORANGE, width: 1, dash: "dash" };
  const traces = [
    { name: "NSP", x: nsp.map(place), y: rank, mode: named ? "markers" : "lines+markers", marker: { color: BLUE, size: named ? 9 : 3 }, ...saying(texts) },
    { name: "USEP", x: [place(usep), place(usep)], y: [0.5, figures.node_count + 0.5], mode: "lines", line, hoverinfo: "skip" },
  ];
  const labels = named ? { tickvals: rank, ticktext: node.map(asLabel) } : { title: titled("Nodes, cheapest first") };
  return draw("nodes", traces, {
    xaxis: { ...axis, nticks: 6 },
    yaxis: { ...labels, gridcolor: "#edf0f3", zeroline: false, automargin: true },
  });
}

function drawPeriodCharts() {
  const at = view.period - 1;
  const { usep, rusep, cusep, price_cap_active, provisional } = figures.prices;
  const facts = [
    `USEP ${dollars(usep[at])}${price_cap_active[at] ? " under the cap" : ""}${provisional[at] ? " (provisional)" : ""}`,
    `RUSEP ${dollars(rusep[at])}`,
    ...(cusep[at] === null ? [] : [`CUSEP ${dollars(cusep[at])}`]),
    `demand ${megawatts(figures.dispatch.demand_mw[at])}`,
  ];
  document.getElementById("period-facts").textContent = facts.join(" · ");
  return Promise.all([drawStack(), drawNodes()]);
}
