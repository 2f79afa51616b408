// What every chart shares: the figures, colours, text, axes.

const figures = JSON.parse(document.getElementById("figures").textContent);
const view = { period: figures.period, linear: false };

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
const clipped = (name, most) => ([...name].length > most ? [...name].slice(0, most - 1).join("") + "…" : name);
const asLabel = (name) => asText(clipped(name, 24));

const fixed = (value, digits) =>
  value.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });
const dollars = (value) => (value === null ? "" : `${value < 0 ? "-" : ""}$${fixed(Math.abs(value), 2)}`);
const megawatts = (value) => (value === null ? "" : `${fixed(value, 1)} MW`);
const clock = (period) => `${String((period - 1) >> 1).padStart(2, "0")}:${period % 2 ? "00" : "30"}`;
const known = (values) => values.filter((value) => value !== null);
const median = (values) => [...values].sort((a, b) => a - b)[values.length >> 1];
const titled = (text) => ({ text, standoff: 8, font: { size: 12, color: "#5b6876" } });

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
    font: { family: getComputedStyle(document.body).fontFamily, size: 12, color: INK },
    margin: { l: 56, r: 12, t: 8, b: 28 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal", font: { size: 11 } },
    hoverlabel: { bgcolor: "white", bordercolor: GREY, font: { color: INK } },
    showlegend: true,
  };
  return Plotly.react(id, traces, { ...shared, ...layout }, { responsive: true, displayModeBar: false });
}
