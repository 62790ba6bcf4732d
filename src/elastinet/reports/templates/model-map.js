// Drawing the net and its rows on a canvas, and finding what lies under the pointer.

// In pixels.
const MARGIN = 8;
const CAPTION_HEIGHT = 14;
const POINTER_REACH = 10;
// Below this size, lines between the cells would hide them.
const SMALLEST_OUTLINED_CELL = 7;

class NetMap {
  /** `view` is "onNet" for the net laid flat, or "inData" for the data's principal plane. */
  constructor(canvas, data, view, width, mostHeight, margin = MARGIN) {
    this.data = data;
    this.isFlat = view === "onNet";
    this.cell = this.isFlat ? data.cell : "disc";
    this.captions = this.isFlat && margin > 0 ? data.captions : [];

    const box = this.#bounds(view);
    const top = margin + (this.captions.length ? CAPTION_HEIGHT : 0);
    const scale = Math.min((width - 2 * margin) / box.width, (mostHeight - top - margin) / box.height);
    const height = Math.ceil(Math.max(box.height * scale + top + margin, width / 8));
    this.toX = (x) => width / 2 + (x - box.x) * scale;
    this.toY = (y) => (height + top - margin) / 2 + (y - box.y) * scale;
    this.cellSize = this.isFlat ? data.cellSize.map((size) => size * scale) : [6, 6];
    this.centroids = this.#inPixels(data.centroids[view]);
    this.rows = this.#inPixels(data.rows[view]);
    this.width = width;
    this.height = height;

    const density = Math.max(devicePixelRatio, 1);
    canvas.width = Math.round(width * density);
    canvas.height = Math.round(height * density);
    canvas.style.width = `${width}px`;
    canvas.style.height = `${height}px`;
    this.pen = canvas.getContext("2d");
    this.pen.scale(density, density);
  }

  clear() {
    this.pen.clearRect(0, 0, this.width, this.height);
  }

  drawCentroids(colours) {
    const { pen } = this;
    if (this.cell === "disc") this.#drawEdges();
    const isOutlined = this.cellSize[0] >= SMALLEST_OUTLINED_CELL && this.width > 400;
    for (const centroid of this.data.centroids.present) {
      pen.fillStyle = colours[centroid];
      pen.strokeStyle = isOutlined ? "#fff" : colours[centroid];
      if (this.cell === "disc") pen.strokeStyle = "#5b6673";
      pen.lineWidth = 0.7;
      this.#traceCell(centroid);
      pen.fill();
      pen.stroke();
    }
    pen.fillStyle = "#5b6673";
    pen.font = "11px system-ui, sans-serif";
    for (const [x, y, text] of this.captions) pen.fillText(text, this.toX(x), this.toY(y) - 4);
  }

  /** A line along each side that two cells of different clusters share. */
  drawBorders(clusters) {
    if (this.cell === "disc") return;
    const { pen, centroids } = this;
    const [width, height] = this.cellSize;
    pen.beginPath();
    for (const [first, second] of this.data.edges) {
      const across = centroids.x[second] - centroids.x[first];
      const down = centroids.y[second] - centroids.y[first];
      // Links across a periodic edge, between slices or along a diagonal have no shared side.
      if (clusters[first] === clusters[second] || Math.hypot(across, down) > 1.1 * width) continue;
      const half = (this.cell === "hexagon" ? height / 4 : height / 2) / width;
      const x = centroids.x[first] + across / 2;
      const y = centroids.y[first] + down / 2;
      pen.moveTo(x - down * half, y + across * half);
      pen.lineTo(x + down * half, y - across * half);
    }
    pen.lineCap = "round";
    pen.lineWidth = 1.5;
    pen.strokeStyle = "#39424e";
    pen.stroke();
  }

  /** Rows come in random order, so no class hides another. Those not `chosen` are faint. */
  drawRows(colours, chosen) {
    const { pen, rows } = this;
    const radius = Math.min(Math.max(0.17 * Math.sqrt(this.width * this.height / colours.length), 1.7), 4.2);
    pen.strokeStyle = "#fff";
    pen.lineWidth = radius / 5;
    for (const isChosen of [false, true]) {
      pen.globalAlpha = isChosen ? 0.92 : 0.1;
      colours.forEach((colour, row) => {
        if (chosen[row] !== isChosen) return;
        pen.fillStyle = colour;
        pen.beginPath();
        pen.arc(rows.x[row], rows.y[row], radius, 0, 2 * Math.PI);
        pen.fill();
        if (radius > 2.5) pen.stroke();
      });
    }
    pen.globalAlpha = 1;
  }

  outline(centroid) {
    this.#traceCell(centroid);
    for (const [colour, width] of [["#fff", 5], ["#111", 2.5]]) {
      this.pen.strokeStyle = colour;
      this.pen.lineWidth = width;
      this.pen.stroke();
    }
  }

  /** The nearest of the `chosen` rows to a point; null if none is within reach. */
  rowAt(x, y, chosen) {
    const distance = (row) => (chosen[row] ? Math.hypot(this.rows.x[row] - x, this.rows.y[row] - y) : Infinity);
    return nearest(chosen.keys(), distance, POINTER_REACH);
  }

  /** The centroid whose cell holds a point, or the nearest disc; null if there is none. */
  centroidAt(x, y) {
    const [width, height] = this.cellSize;
    const distance = (centroid) => {
      const across = Math.abs(this.centroids.x[centroid] - x);
      const down = Math.abs(this.centroids.y[centroid] - y);
      return this.cell === "square" ? Math.max(across, down * width / height) : Math.hypot(across, down);
    };
    const reach = { square: width / 2, hexagon: height / 2, disc: width / 2 + 2 * POINTER_REACH };
    return nearest(this.data.centroids.present, distance, reach[this.cell] + 0.5);
  }

  /** The next centroid in a direction, for the arrow keys; the same one if there is none. */
  centroidBeside(from, [right, downwards]) {
    const distance = (centroid) => {
      const across = this.centroids.x[centroid] - this.centroids.x[from];
      const down = this.centroids.y[centroid] - this.centroids.y[from];
      const ahead = across * right + down * downwards;
      const aside = Math.abs(across * downwards + down * right);
      return ahead > 0.01 ? ahead + 2 * aside : Infinity;
    };
    return nearest(this.data.centroids.present, distance, Infinity) ?? from;
  }

  /** The centre and the size of what is drawn, in the data's coordinates. */
  #bounds(view) {
    const { centroids, rows } = this.data;
    const [[left, right], [top, bottom]] = [0, 1].map((axis) => {
      const centres = Float64Array.from(centroids.present, (centroid) => centroids[view][axis][centroid]).sort();
      const dots = Float64Array.from(rows[view][axis]).sort();
      const low = centres[0];
      const high = centres.at(-1);
      const half = this.isFlat ? this.data.cellSize[axis] / 2 : 0;
      // A wild row must not shrink the net to a speck, so the picture reaches only so far.
      const reach = this.isFlat ? 2 * half : (high - low) / 3;
      return [
        Math.min(low - half, Math.max(dots[0], low - reach)),
        Math.max(high + half, Math.min(dots.at(-1), high + reach)),
      ];
    });
    const least = Math.max(right - left, bottom - top) / 1000 || 1;
    return {
      x: (left + right) / 2,
      y: (top + bottom) / 2,
      width: Math.max(right - left, least),
      height: Math.max(bottom - top, least),
    };
  }

  #inPixels([x, y]) {
    return { x: x.map(this.toX), y: y.map(this.toY) };
  }

  #drawEdges() {
    const { pen, centroids } = this;
    pen.beginPath();
    for (const [first, second] of this.data.edges) {
      pen.moveTo(centroids.x[first], centroids.y[first]);
      pen.lineTo(centroids.x[second], centroids.y[second]);
    }
    pen.strokeStyle = "#9aa3ad";
    pen.lineWidth = 0.8;
    pen.stroke();
  }

  #traceCell(centroid) {
    const { pen } = this;
    const x = this.centroids.x[centroid];
    const y = this.centroids.y[centroid];
    const [width, height] = this.cellSize;
    pen.beginPath();
    if (this.cell === "square") {
      pen.rect(x - width / 2, y - height / 2, width, height);
    } else if (this.cell === "disc") {
      pen.arc(x, y, width / 2, 0, 2 * Math.PI);
    } else {
      for (let corner = 0; corner < 6; corner += 1) {
        const angle = corner * Math.PI / 3;
        pen.lineTo(x + Math.sin(angle) * height / 2, y + Math.cos(angle) * height / 2);
      }
      pen.closePath();
    }
  }
}

/** The candidate at the least distance; null if none is nearer than `reach`. */
function nearest(candidates, distance, reach) {
  let best = null;
  let least = reach;
  for (const candidate of candidates) {
    const own = distance(candidate);
    if (own < least) {
      best = candidate;
      least = own;
    }
  }
  return best;
}
