// What every chart shares: the figures, colours, text, axes.

const figures = JSON.parse(document.getElementById("figures").textContent);
const view = { period: figures.period, linear: false };
const phone = matchMedia("(max-width: 600px)"); // as in page.css
const touch = matchMedia("(pointer: coarse)");

const PERIODS = Array.from({ length: 48 }, (_, place) => place + 1);
const INK = "#1c2733";
const BLUE = "#1f5fae";
const PALE = "#a9c6ea";
const GREY = "#cdd3da";
const ORANGE = "#d9730d";
const RED = "#b3261e";
const PALETTE = ["#4e79a7", "#76b7b2", "#f2b05e", "#8cb369", "#b493c4", "#d9a6a0", "#9c8468", "#c5cbd2"];

// Plotly reads tags and entities in every label, so a name passes through here.
const asText = (name) => name.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
const fromText = (text) => text.replaceAll("&lt;", "<").replaceAll("&gt;", ">").replaceAll("&amp;", "&");
const clipped = (name, most) => ([...name].length > most ? [...name].slice(0, most - 1).join("") + "…" : name);
const asLabel = (name) => asText(clipped(name, 24));

const fixed = (value, digits) =>
  value.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });
const dollars = (value) => (value === null ? "" : `${value < 0 ? "-" : ""}$${fixed(Math.abs(value), 2)}`);
const megawatts = (value) => (value === null ? "" : `${fixed(value, 1)} MW`);
const clock = (period) => `${String((period - 1) >> 1).padStart(2, "0")}:${period % 2 ? "00" : "30"}`;
const known = (values) => values.filter((value) => value !== null);
const median = (values) => [...values].sort((a, b) => a - b)[values.length >> 1];
const titled = (text) => ({ text, standoff: phone.matches ? 2 : 8, font: { size: phone.matches ? 11 : 12, color: "#5b6876" } });

// A spike of $4,500 would flatten an ordinary day, so such an axis is linear near 0 and logarithmic beyond.
function priceScale(prices, typical) {
  const values = known(prices);
  const lowest = values.reduce((least, value) => Math.min(least, value), 0);
  const highest = values.reduce((most, value) => Math.max(most, value), 0);
  typical = Math.max(typical ?? median(values.map(Math.abs)) ?? 0, 10);
  const axis = { title: titled("$/MWh"), gridcolor: "#edf0f3", zerolinecolor: GREY, automargin: true };
  if (view.linear || Math.max(highest, -lowest) <= 6 * typical) {
    return { place: (price) => price, axis: { ...axis, tickformat: ",~f" } };
  }
  const place = (price) => (price === null ? null : Math.asinh(price / typical));
  const least = (place(highest) - place(lowest)) / 13;
  const ticks = [0];
  for (let power = 1; power < 1e7; power *= 10) {
    for (const tick of [power, 2 * power, 5 * power]) {
      if (place(tick) - place(ticks.at(-1)) >= least) ticks.push(tick);
    }
  }
  const both = [...ticks.slice(1).map((tick) => -tick), ...ticks];
  const marks = { tickvals: both.map(place), ticktext: both.map((tick) => fixed(tick, 0)) };
  return { place, axis: { ...axis, ...marks, title: titled("$/MWh, compressed scale") } };
}

// Each point shows the text that was made for it, so no name is ever part of a template.
const saying = (texts) => ({ hovertext: texts, hovertemplate: "%{hovertext}<extra></extra>" });

function draw(id, traces, layout) {
  const shared = {
    font: { family: getComputedStyle(document.body).fontFamily, size: phone.matches ? 11 : 12, color: INK },
    margin: { l: phone.matches ? 36 : 56, r: 20, t: 8, b: 28 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal", font: { size: 11 } },
    hoverlabel: { bgcolor: "white", bordercolor: GREY, font: { color: INK } },
    showlegend: true,
    dragmode: touch.matches ? false : "zoom", // a finger on a chart must scroll the page
  };
  const whole = { ...shared, ...layout, ...(phone.matches && { showlegend: false }) };
  const drawn = Plotly.react(id, traces, whole, { responsive: true, displayModeBar: false });
  return drawn.then((chart) => drawKey(chart, phone.matches && layout.showlegend !== false));
}

// On a phone Plotly's legend would take half of the chart, so a key in the page's own text stands in for it.
function drawKey(chart, wanted) {
  if (chart.previousElementSibling?.className === "key") chart.previousElementSibling.remove();
  if (!wanted) return;
  const key = Object.assign(document.createElement("p"), { className: "key" });
  const named = [...chart.data, ...(chart.layout.shapes ?? [])].filter((each) => each.name && each.showlegend !== false);
  for (const { name, type, mode, line, marker, fillcolor } of named) {
    const entry = key.appendChild(document.createElement("span"));
    entry.textContent = fromText(name);
    entry.style.setProperty("--color", fillcolor ?? marker?.color ?? line.color);
    if (!type && mode !== "markers") entry.className = line?.dash ? "line dashed" : "line";
  }
  chart.before(key);
}

// Draws the page's charts, and again whenever the scale or the screen's class changes.
function keepDrawn(drawAll) {
  document.getElementById("linear").onchange = ({ target }) => {
    view.linear = target.checked;
    drawAll();
  };
  phone.onchange = drawAll;
  return drawAll().then(() => (document.body.dataset.drawn = "true"));
}

function drawDay(id, traces, yaxis, more = {}) {
  const marks = phone.matches ? [1, 13, 25, 37, 49] : [1, 9, 17, 25, 33, 41, 49];
  const xaxis = {
    range: [0.5, 48.5],
    tickvals: marks.map((period) => period - 0.5),
    ticktext: marks.map(clock),
    gridcolor: "#edf0f3",
    zeroline: false,
    unifiedhovertitle: { text: "Period %{x}" },
  };
  const shapes = view.period ? [chosen()] : [];
  return draw(id, traces, { xaxis, yaxis, hovermode: "x unified", bargap: 0, shapes, ...more });
}

function chosen() {
  const line = { color: INK, width: 1, dash: "dot" };
  return { type: "line", x0: view.period, x1: view.period, yref: "paper", y0: 0, y1: 1, line, opacity: 0.6 };
}

function steps(name, values, line, place = (value) => value, say = dollars) {
  // A value with a gap on both sides has no line, so it gets a dot.
  const alone = values.map((_, at) => ((values[at - 1] ?? values[at + 1] ?? null) === null ? 7 : 0));
  return {
    name: asLabel(name),
    x: PERIODS,
    y: values.map(place),
    mode: alone.some((size, at) => size && values[at] !== null) ? "lines+markers" : "lines",
    marker: { size: alone, color: line.color, opacity: 1 },
    line: { shape: "hvh", width: 1.5, ...line },
    ...saying(values.map((value) => `${asText(name)} ${say(value)}`)),
  };
}
