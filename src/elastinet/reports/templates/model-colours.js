// Scales, which turn a list of values into colours.
//
// A scale has a `name`, and `colours` with one for each value. A scale of classes also has
// `classes`, and `members` with the class of each value. A scale of numbers has `ramp` and `ends`.

// The first eight can be told apart with the common kinds of colour blindness.
const CLASS_COLOURS = [
  "#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#5e3c99", "#8c6d31",
  "#b2c91f", "#b2182b", "#17becf", "#f4a6a0", "#1b5e20", "#222222", "#b39ddb", "#ffd92f",
];
const NO_VALUE = "#b4bac2";
const RAMPS = {
  rows: ["#440154", "#414487", "#2a788e", "#22a884", "#7ad151", "#e8d820"],
  centroids: ["#f7f8fa", "#dfe4ea", "#b9c3cf", "#8a98aa"],
  columns: ["#fff7ec", "#fddcaf", "#fdab70", "#e8633f", "#a31d2b"],
};
// Whole numbers with no more values than this are classes, such as the digits.
const MOST_NUMBERED_CLASSES = 12;
// This share of the values at each end has the end's colour, so that a wild one dulls no others.
const CLIPPED_SHARE = 0.01;
const ISO_DATE = /^\d{4}-\d\d-\d\d([ T][\d:.]+(Z|[+-][\d:]+)?)?$/;

function formatNumber(value, digits = 4) {
  if (value === null) return "";
  if (Math.abs(value) >= 1e15) return value.toExponential(digits - 1);
  if (Number.isInteger(value) || Math.abs(value) >= 10 ** digits) return value.toFixed(0);
  return String(Number(value.toPrecision(digits)));
}

function formatCount(count, noun) {
  return `${count.toLocaleString("en-GB")} ${noun}${count === 1 ? "" : "s"}`;
}

/** Clusters start further along the palette, so that they are not mistaken for a label's classes. */
function clusterColour(cluster) {
  return CLASS_COLOURS[(cluster + 6) % CLASS_COLOURS.length];
}

/** The colour at `share`, from 0 to 1, of the way along a ramp. */
function alongRamp(ramp, share) {
  const position = Math.min(Math.max(share, 0), 1) * (ramp.length - 1);
  const lower = Math.min(Math.floor(position), ramp.length - 2);
  const channels = [1, 3, 5].map((start) => {
    const from = parseInt(ramp[lower].slice(start, start + 2), 16);
    const to = parseInt(ramp[lower + 1].slice(start, start + 2), 16);
    return Math.round(from + (to - from) * (position - lower));
  });
  return `rgb(${channels.join(" ")})`;
}

function numberScale(name, values, ramp, format = formatNumber) {
  const sorted = Float64Array.from(values.filter((value) => value !== null)).sort();
  if (!sorted.length) return classScale(name, values.map(() => ""));
  let clipped = Math.floor(CLIPPED_SHARE * sorted.length);
  if (sorted[clipped] === sorted.at(-1 - clipped)) clipped = 0;
  const low = sorted[clipped];
  const high = sorted.at(-1 - clipped);
  const colourOf = (value) => alongRamp(ramp, high > low ? (value - low) / (high - low) : 0);
  return {
    name,
    ramp,
    colours: values.map((value) => (value === null ? NO_VALUE : colourOf(value))),
    ends: [
      (low > sorted[0] ? "≤ " : "") + format(low),
      (high < sorted.at(-1) ? "≥ " : "") + format(high),
    ],
    hasGaps: sorted.length < values.length,
  };
}

/** The commonest classes get colours, and the others share grey. A blank is a class too. */
function classScale(name, cells) {
  const counts = new Map();
  for (const cell of cells) counts.set(cell, (counts.get(cell) ?? 0) + 1);
  const named = [...counts.keys()].filter((cell) => cell !== "");
  const commonest = named.sort((a, b) => counts.get(b) - counts.get(a));
  const shown = commonest.slice(0, CLASS_COLOURS.length);
  shown.sort((a, b) => a.localeCompare(b, "en", { numeric: true }));

  const classes = shown.map((cell, index) => ({ name: cell, colour: CLASS_COLOURS[index] }));
  const indices = new Map(shown.map((cell, index) => [cell, index]));
  if (counts.has("")) {
    indices.set("", classes.length);
    classes.push({ name: "(blank)", colour: NO_VALUE });
  }
  if (named.length > shown.length) {
    classes.push({ name: `(${formatCount(named.length - shown.length, "other")})`, colour: "#7d8591" });
  }
  const members = cells.map((cell) => indices.get(cell) ?? classes.length - 1);
  return { name, classes, members, colours: members.map((index) => classes[index].colour) };
}

/** Clusters keep their colours wherever they are shown. A masked centroid's cluster is -1. */
function clusterScale(clusters, count, opacity = "") {
  const classes = Array.from({ length: count }, (_, index) => (
    { name: String(index), colour: clusterColour(index) + opacity }
  ));
  const colours = clusters.map((cluster) => classes[cluster]?.colour);
  return { name: "Cluster", classes, members: clusters, colours };
}

/** A scale that suits one of the table's columns: numbers, dates or classes. */
function columnScale({ name, numbers, text }) {
  if (numbers) {
    const distinct = new Set(numbers.filter((value) => value !== null));
    if (distinct.size > MOST_NUMBERED_CLASSES || ![...distinct].every(Number.isInteger)) {
      return numberScale(name, numbers, RAMPS.rows);
    }
    // A class is named as it was first written, so that True is not shown as 1.
    const names = new Map([[null, ""]]);
    numbers.forEach((value, row) => {
      if (!names.has(value)) names.set(value, text?.[row] ?? String(value));
    });
    return classScale(name, numbers.map((value) => names.get(value)));
  }
  const areDates = text.every((cell) => cell === "" || ISO_DATE.test(cell));
  if (areDates && new Set(text).size > CLASS_COLOURS.length) {
    // With no zone given, a time is read as UTC, so that it is shown again as it was written.
    const inUtc = (cell) => (/[ T][\d:.]+$/.test(cell) ? `${cell}Z` : cell).replace(" ", "T");
    const times = text.map((cell) => Date.parse(inUtc(cell))).map((time) => (isNaN(time) ? null : time));
    return numberScale(name, times, RAMPS.rows, (time) => new Date(time).toISOString().slice(0, 10));
  }
  return classScale(name, text);
}
