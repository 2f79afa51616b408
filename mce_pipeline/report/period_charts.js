// The charts of the chosen period.

const NAMED_NODES = 16; // up to this many get a label each

function stackSteps() {
  const stack = figures.stacks.periods[view.period];
  let from = 0;
  return (stack?.price ?? []).map((price, at) => {
    const size = stack.quantity_mw[at];
    const scheduled = stack.scheduled_mw[at];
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
  const typical = [prices, known(figures.prices.rusep)].map((each) => median(each.map(Math.abs)));
  const { place, axis } = priceScale(prices, Math.min(...typical));
  const low = place(Math.min(...prices));
  const high = place(Math.max(1, ...prices));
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
  const title = titled("MW on offer, cheapest first");
  return draw("stack", traces, {
    xaxis: { title, range: [0, 1.01 * offered || 1], tickformat: ",~f", automargin: true },
    yaxis: { ...axis, range: [floor, high + 0.13 * (high - low)] },
    barmode: "overlay",
    shapes: [{ ...guide, line: { color: ORANGE, width: 1, dash: "dash" } }],
    annotations: [{ ...note, showarrow: false, bgcolor: "rgba(255, 255, 255, 0.8)" }],
  });
}

// A few nodes are listed by name. Many make a curve, with its two ends named.
function drawNodes() {
  const { rank, node, nsp } = figures.nodes[view.period];
  const usep = figures.prices.usep[view.period - 1];
  const { place, axis } = priceScale([usep, ...nsp], Math.abs(usep));
  const listed = figures.node_count <= NAMED_NODES;
  const at = (ranks, prices) => (listed ? { x: prices.map(place), y: ranks } : { x: ranks, y: prices.map(place) });
  const texts = node.map((name, each) => `${asText(name)} ${dollars(nsp[each])}`);
  const marker = { color: BLUE, size: listed ? 9 : 3 };
  const line = { color: ORANGE, width: 1, dash: "dash" };
  const traces = [
    { name: "NSP", ...at(rank, nsp), mode: listed ? "markers" : "lines+markers", marker, ...saying(texts) },
    { name: "USEP", ...at([0.5, figures.node_count + 0.5], [usep, usep]), mode: "lines", line, hoverinfo: "skip" },
  ];
  const nodes = { gridcolor: "#edf0f3", zeroline: false, automargin: true };
  if (listed) {
    const yaxis = { ...nodes, tickvals: rank, ticktext: node.map(asLabel) };
    return draw("nodes", traces, { xaxis: { ...axis, nticks: 6 }, yaxis });
  }
  const end = (each, xanchor, xshift) => {
    const text = `${asLabel(node.at(each))} ${dollars(nsp.at(each))}`;
    return { x: rank.at(each), y: place(nsp.at(each)), text, xanchor, xshift, showarrow: false };
  };
  const xaxis = { ...nodes, title: titled("Nodes, cheapest first") };
  return draw("nodes", traces, { xaxis, yaxis: axis, annotations: [end(0, "left", 8), end(-1, "right", -8)] });
}

function drawPeriodCharts() {
  const at = view.period - 1;
  const { usep, rusep, cusep, price_cap_active, provisional } = figures.prices;
  const marks = (price_cap_active[at] ? " under the cap" : "") + (provisional[at] ? " (provisional)" : "");
  const facts = [
    `USEP ${dollars(usep[at])}${marks}`,
    `RUSEP ${dollars(rusep[at])}`,
    ...(cusep[at] === null ? [] : [`CUSEP ${dollars(cusep[at])}`]),
    `demand ${megawatts(figures.dispatch.demand_mw[at])}`,
  ];
  document.getElementById("period-facts").textContent = facts.join(" · ");
  return Promise.all([drawStack(), drawNodes()]);
}
