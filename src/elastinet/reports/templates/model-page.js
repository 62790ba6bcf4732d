// The page's controls. A table's own text only ever becomes text nodes, never markup.

const MOST_LISTED_ROWS = 200;
const MOST_LISTED_COLUMNS = 60;
const MOST_PLANES = 24;
const ARROWS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const { rows, centroids, columns } = data;
const features = columns.filter((column) => column.atCentroids);
const everyRow = [...rows.number.keys()];
const clusterCount = 1 + (centroids.cluster ?? []).reduce((a, b) => Math.max(a, b), -1);

const state = {
  map: null,
  rowScale: null,
  centroidScale: null,
  isolatedClass: null, // the class that was clicked in the key
  chosen: [], // for each row, whether it is in that class and matches the search
  pickedCentroid: null,
  heldRow: null, // the row that stays on show while the pointer is on no other
};

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

function painted(className, background) {
  const made = element("span", { className });
  made.style.background = background;
  return made;
}

function cellText(column, row) {
  return column.text ? column.text[row] : String(column.numbers[row] ?? "");
}

// What can colour the rows and shade the centroids. A choice makes its scale when it is chosen.

const rowChoices = [
  { name: "Nothing", scale: () => ({ colours: everyRow.map(() => "#1f4e79") }) },
  { name: "Outlier score", scale: () => numberScale("Outlier score", rows.outlierScore, RAMPS.rows) },
  { name: "Log density", scale: () => numberScale("Log density", rows.logDensity, RAMPS.rows) },
];
const centroidChoices = [
  { name: "Gap to neighbours", scale: () => centroidScale("Gap to neighbours (U-matrix)", centroids.gap) },
  { name: "Number of rows", scale: () => centroidScale("Number of rows (hits)", centroids.hits) },
  { name: "Nothing", scale: () => ({ colours: centroids.hits.map(() => "#f1f3f6") }) },
];
if (clusterCount) {
  const ofRows = rows.centroid.map((centroid) => centroids.cluster[centroid]);
  rowChoices.unshift({ name: "Cluster", scale: () => clusterScale(ofRows, clusterCount) });
  centroidChoices.push({ name: "Cluster", scale: () => clusterScale(centroids.cluster, clusterCount, "40") });
}
rowChoices.push(...columns.map((column) => ({ name: column.name, column, scale: () => columnScale(column) })));
centroidChoices.push(...features.map((column) => (
  { name: column.name, column, scale: () => centroidScale(column.name, column.atCentroids, RAMPS.columns) }
)));

/** A scale over the centroids that are not masked. */
function centroidScale(name, values, ramp = RAMPS.centroids) {
  const scale = numberScale(name, centroids.present.map((centroid) => values[centroid]), ramp);
  const colours = [];
  centroids.present.forEach((centroid, index) => { colours[centroid] = scale.colours[index]; });
  return { ...scale, colours };
}

function fillMenu(menu, choices) {
  const ofModel = element("optgroup", { label: "From the model" });
  const ofTable = element("optgroup", { label: "From the table" });
  choices.forEach((choice, index) => {
    (choice.column ? ofTable : ofModel).append(new Option(choice.name, index));
  });
  menu.append(ofModel, ofTable);
}

// Keys

function rampKey(scale) {
  return [
    painted("ramp", `linear-gradient(to right, ${scale.ramp.join(", ")})`),
    element("span", { className: "ends" }, ...scale.ends.map((end) => element("span", {}, end))),
  ];
}

function showKey(place, heading, scale, makeEntry) {
  place.replaceChildren();
  if (!scale.name) return;
  place.append(element("h3", {}, `${heading}: ${scale.name}`));
  if (scale.classes) {
    place.append(element("div", { className: "classes" }, ...scale.classes.map(makeEntry)));
    return;
  }
  place.append(...rampKey(scale));
  if (scale.hasGaps) {
    place.append(element("div", { className: "classes" }, plainEntry({ name: "(blank)", colour: NO_VALUE })));
  }
}

function plainEntry({ name, colour }) {
  return element("span", {}, painted("swatch", colour), name);
}

/** An entry with its count among the dots, which picks out its class when it is clicked. */
function isolatingEntry({ name, colour }, index) {
  const count = state.rowScale.members.filter((member) => member === index).length;
  const entry = element("button", { type: "button", title: name, ariaPressed: "false" },
    painted("swatch", colour), name, element("small", {}, count.toLocaleString("en-GB")));
  entry.onclick = () => {
    state.isolatedClass = state.isolatedClass === index ? null : index;
    for (const other of entry.parentNode.children) {
      other.ariaPressed = String(other === entry && state.isolatedClass !== null);
    }
    chooseRows();
  };
  return entry;
}

/** In the table of clusters, a bar of the classes that each one holds. */
function showMixtures() {
  const { name, classes, members } = state.rowScale;
  const line = byId("mixtures");
  line.hidden = !classes || !rowChoices[byId("colour").value].column;
  if (line.hidden) return;
  const counts = Array.from({ length: clusterCount }, () => classes.map(() => 0));
  for (const row of everyRow.slice(0, data.sampleSize)) {
    counts[centroids.cluster[rows.centroid[row]]][members[row]] += 1;
  }
  const cells = counts.map((ofCluster) => {
    const total = ofCluster.reduce((a, b) => a + b);
    if (!total) return element("td", {});
    const parts = classes.map(({ colour }, index) => {
      const part = painted("", colour);
      part.style.flex = ofCluster[index];
      return part;
    });
    const most = Math.max(...ofCluster);
    const commonest = `${Math.round(100 * most / total)}% ${classes[ofCluster.indexOf(most)].name}`;
    return element("td", {}, commonest, element("span", { className: "mixture" }, ...parts));
  });
  line.replaceChildren(element("th", { scope: "row" }, name), ...cells);
}

// The map

function layOut() {
  const view = byId("view").value;
  const mostHeight = Math.min(Math.max(0.72 * innerHeight, 420), 760);
  state.map = new NetMap(byId("map"), data, view, byId("stage").clientWidth, mostHeight);
  byId("description").textContent = view === "onNet"
    ? `Each dot is a row. ${data.description}`
    : "The rows and the net, seen on the plane in which the net spreads most.";
  draw();
  showRow(state.heldRow);
}

function draw() {
  const { map } = state;
  if (!map) return;
  map.clear();
  map.drawCentroids(state.centroidScale.colours);
  if (clusterCount) map.drawBorders(centroids.cluster);
  map.drawRows(state.rowScale.colours, state.chosen);
  if (state.pickedCentroid !== null) map.outline(state.pickedCentroid);
}

function colourRows() {
  state.rowScale = rowChoices[byId("colour").value].scale();
  state.isolatedClass = null;
  showKey(byId("colour-key"), "Dots", state.rowScale, isolatingEntry);
  if (clusterCount) showMixtures();
  chooseRows();
}

function shadeCentroids() {
  state.centroidScale = centroidChoices[byId("shade").value].scale();
  showKey(byId("shade-key"), "Cells", state.centroidScale, plainEntry);
  draw();
}

/** Pick out the rows that match the search and are in the isolated class. */
function chooseRows() {
  const query = byId("find").value.trim().toLowerCase();
  const hasText = (column, row) => column.text?.[row].toLowerCase().includes(query);
  const matches = (row) => String(rows.number[row]) === query || columns.some((column) => hasText(column, row));
  const inClass = (row) => state.isolatedClass === null || state.rowScale.members[row] === state.isolatedClass;
  state.chosen = everyRow.map((row) => inClass(row) && (query === "" || matches(row)));
  const found = everyRow.filter((row) => state.chosen[row]);
  byId("found").textContent = query ? `Found ${formatCount(found.length, "row")} among the dots.` : "";
  if (query && found.length) holdRow(found.find((row) => String(rows.number[row]) === query) ?? found[0]);
  draw();
}

// One row, and the rows of one centroid

const hint = byId("row").firstElementChild;

function showRow(row) {
  const marker = byId("marker");
  marker.hidden = row === null;
  if (row === null) {
    byId("row").replaceChildren(hint);
    return;
  }
  const { map } = state;
  marker.style.left = `${Math.min(Math.max(map.rows.x[row], 0), map.width)}px`;
  marker.style.top = `${Math.min(Math.max(map.rows.y[row], 0), map.height)}px`;

  const centroid = rows.centroid[row];
  const facts = [`centroid ${centroid}`, `outlier score ${formatNumber(rows.outlierScore[row], 2)}`];
  if (clusterCount) facts.unshift(`cluster ${centroids.cluster[centroid]}`);
  if (rows.line[row] !== rows.number[row]) facts.unshift(`line ${rows.line[row]}`);
  // Names and labels come first, since they say which row this is.
  const inOrder = [...columns.filter((column) => column.text), ...features];
  const cells = inOrder.flatMap((column) => [
    element("dt", {}, column.name),
    element("dd", {}, cellText(column, row) || "–"),
  ]);
  byId("row").replaceChildren(
    element("h3", {}, `Row ${rows.number[row]}`),
    element("p", { className: "quiet" }, facts.join(" · ")),
    element("dl", {}, ...cells),
  );
}

function holdRow(row) {
  state.heldRow = row;
  showRow(row);
}

function pickCentroid(centroid) {
  state.pickedCentroid = centroid;
  draw();
  byId("picked").replaceChildren();
  if (centroid === null) return;
  const own = everyRow.filter((row) => rows.centroid[row] === centroid);
  const listed = own.sort((a, b) => rows.number[a] - rows.number[b]).slice(0, MOST_LISTED_ROWS);
  const shown = columns.slice(0, MOST_LISTED_COLUMNS);
  const line = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));

  const values = shown.map((column) => formatNumber(column.atCentroids?.[centroid] ?? null));
  const ofCentroid = Object.assign(line("td", ["centroid", ...values]), { className: "centroid" });
  const ofRows = listed.map((row) => Object.assign(
    line("td", [String(rows.number[row]), ...shown.map((column) => cellText(column, row))]),
    { onpointermove: () => showRow(row), onpointerleave: () => showRow(state.heldRow), onclick: () => holdRow(row) },
  ));
  let heading = `Centroid ${centroid}: ${formatCount(centroids.hits[centroid], "row")}`;
  if (listed.length < centroids.hits[centroid]) heading += `, ${listed.length} of them listed`;
  if (shown.length < columns.length) heading += `, in their first ${shown.length} columns`;
  const table = element("table", {},
    element("thead", {}, line("th", ["Row", ...shown.map((column) => column.name)])),
    element("tbody", {}, ofCentroid, ...ofRows));
  byId("picked").append(element("h3", {}, heading), element("div", { className: "scrolls" }, table));
}

// Each column over the net

function showPlanes() {
  const mostVaried = [...features].sort((a, b) => b.spread - a.spread).slice(0, MOST_PLANES);
  if (mostVaried.length < features.length) {
    byId("planes-limit").textContent = `These ${MOST_PLANES} vary most; the map's menu has the others.`;
  }
  centroidChoices.forEach((choice, index) => {
    if (!mostVaried.includes(choice.column)) return;
    const scale = choice.scale();
    const canvas = element("canvas", {});
    new NetMap(canvas, data, "onNet", 240, 300, 0).drawCentroids(scale.colours);
    const plane = element("button", { type: "button", title: choice.name },
      element("b", {}, choice.name), canvas, element("span", {}, ...rampKey(scale)));
    plane.onclick = () => {
      byId("shade").value = index;
      shadeCentroids();
      byId("explorer").scrollIntoView();
    };
    byId("planes").append(plane);
  });
}

// Wiring

function listenToMap() {
  const canvas = byId("map");
  const rowUnder = (event) => state.map.rowAt(event.offsetX, event.offsetY, state.chosen);
  canvas.onpointermove = (event) => showRow(rowUnder(event) ?? state.heldRow);
  canvas.onpointerleave = () => showRow(state.heldRow);
  canvas.onclick = (event) => {
    const row = rowUnder(event);
    holdRow(row);
    // Discs may overlap, and a row need not lie on its own, so there a dot stands for its centroid.
    const isByRow = row !== null && state.map.cell === "disc";
    pickCentroid(isByRow ? rows.centroid[row] : state.map.centroidAt(event.offsetX, event.offsetY));
  };
  canvas.onkeydown = (event) => {
    if (event.key === "Escape") {
      holdRow(null);
      pickCentroid(null);
    } else if (event.key in ARROWS) {
      event.preventDefault();
      const from = state.pickedCentroid;
      pickCentroid(from === null ? centroids.present[0] : state.map.centroidBeside(from, ARROWS[event.key]));
    }
  };
}

function start() {
  fillMenu(byId("colour"), rowChoices);
  fillMenu(byId("shade"), centroidChoices);
  byId("colour").value = Math.max(rowChoices.findIndex((choice) => choice.column?.name === data.label), 0);
  byId("shade").value = 0;
  byId("colour").onchange = colourRows;
  byId("shade").onchange = shadeCentroids;
  byId("view").onchange = layOut;
  byId("find").oninput = chooseRows;
  for (const swatch of document.querySelectorAll("[data-cluster]")) {
    swatch.style.background = clusterColour(Number(swatch.dataset.cluster));
  }
  for (const button of document.querySelectorAll("[data-row]")) {
    button.onclick = () => {
      const row = rows.number.indexOf(Number(button.dataset.row));
      holdRow(row);
      pickCentroid(rows.centroid[row]);
      byId("explorer").scrollIntoView();
    };
  }
  listenToMap();
  showPlanes();
  colourRows();
  shadeCentroids();
  layOut();
  // A scroll bar that comes or goes changes the width too, and gives no "resize" event.
  new ResizeObserver(() => {
    if (byId("stage").clientWidth !== state.map.width) requestAnimationFrame(layOut);
  }).observe(byId("stage"));
}

start();
