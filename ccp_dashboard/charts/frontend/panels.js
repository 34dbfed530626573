// A row of Plotly charts that are updated in place. mount.py puts replay.js before this file.

const rows = new WeakMap();
// Many runs end within this many milliseconds, and drawing their first frame would delay the last.
const HOLD = 350;
const CONFIG = { displayModeBar: false, showSendToCloud: false };

function update({ data, parentElement, setTriggerValue }) {
  if (!rows.has(parentElement)) rows.set(parentElement, new Row(parentElement, data));
  const row = rows.get(parentElement);
  row.pick = (value) => setTriggerValue("picked", value);
  row.update(data);
}

function dispose({ parentElement }) {
  rows.get(parentElement)?.dispose();
  rows.delete(parentElement);
}

class Row {
  constructor(parent, data) {
    this.root = append(parent, "div", "ccp-row");
    this.grid = append(this.root, "div", "ccp-panels");
    this.cards = [];
    this.replay = data.replay && new Replay(this.root, () => this.draw());
    this.resizing = new ResizeObserver(() => this.draw());
    this.resizing.observe(this.grid);
  }

  update(data) {
    if (data.live && !this.data?.live) this.heldUntil = performance.now() + HOLD;
    this.data = data;
    this.grid.dataset.count = data.panels.length;
    while (this.cards.length > data.panels.length) this.cards.pop().remove();
    const pick = data.pickable ? (value) => this.pick(value) : null;
    while (this.cards.length < data.panels.length) this.cards.push(new Card(this.grid, pick));
    data.panels.forEach((panel, i) => this.cards[i].label(panel, panel.height ?? data.height));
    // The text is drawn first, so fade each chart until it has caught up with the text.
    if (!data.live) this.cards.forEach((card) => card.plot.classList.add("ccp-behind"));
    this.replay?.update(data.replay);
    this.draw();
  }

  // Frames that arrive during a draw are dropped, except the last.
  async draw() {
    this.outdated = true;
    if (this.drawing) return;
    this.drawing = true;
    try {
      await loadPlotly(this.data.plotly);
      while (this.outdated) {
        while (this.data.live && performance.now() < this.heldUntil) await sleep(20);
        this.outdated = false;
        const began = performance.now();
        for (let i = 0; i < this.cards.length; i++) {
          await sleep(0); // Let the page paint its text between charts.
          this.cards[i]?.draw(upToStep(this.data.panels[i], this.replay?.x));
        }
        // Pause for as long as drawing took, so that a slow computer can handle a click on Stop.
        await sleep(Math.min(performance.now() - began, 300));
      }
    } finally {
      this.drawing = false;
    }
  }

  dispose() {
    this.resizing.disconnect();
    this.replay?.pause();
    this.cards.splice(0).forEach((card) => card.remove());
    this.root.remove();
  }
}

class Card {
  constructor(grid, pick) {
    this.pick = pick;
    this.root = append(grid, "figure", "ccp-card");
    this.title = append(this.root, "figcaption", "ccp-card-title");
    this.heading = Object.assign(append(this.title, "span", ""), { role: "heading", ariaLevel: 3 });
    this.plot = append(this.root, "div", "ccp-plot");
    this.plot.setAttribute("role", "img");
  }

  label({ title, hint }, height) {
    this.heading.textContent = title;
    this.title.title = this.plot.ariaLabel = hint;
    this.plot.style.height = typeof height === "number" ? `${height}rem` : height;
  }

  draw({ data, layout }) {
    this.plot.classList.remove("ccp-behind");
    if (!this.plot.clientWidth) return;
    const figure = JSON.stringify({ data, layout: themed(layout, this.plot), config: CONFIG });
    if (figure === this.drawn) return;
    this.drawn = figure;
    // Pass a copy, because Plotly writes computed ranges into the layout that it is given.
    window.ccpPlotly.react(this.plot, JSON.parse(figure));
    if (this.pick && !this.listening) this.listen();
  }

  // Plotly gives an element its events when it first draws there.
  listen() {
    this.listening = true;
    const valueOf = ({ points }) => points[0].customdata ?? null;
    const point = (on) => this.plot.classList.toggle("ccp-pointing", on);
    this.plot.on("plotly_hover", (event) => point(valueOf(event) !== null));
    this.plot.on("plotly_unhover", () => point(false));
    this.plot.on("plotly_click", (event) => valueOf(event) !== null && this.pick(valueOf(event)));
  }

  remove() {
    window.ccpPlotly?.purge(this.plot);
    this.root.remove();
  }
}

function themed(layout, plot) {
  const style = getComputedStyle(plot);
  const token = (name) => style.getPropertyValue(`--st-${name}`).trim();
  const grid = "rgba(138, 148, 163, 0.2)";
  const axis = { gridcolor: grid, linecolor: grid, zeroline: false, fixedrange: true };
  const size = Math.round(0.8 * parseFloat(style.fontSize));
  return {
    width: plot.clientWidth,
    height: plot.clientHeight,
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    font: { family: token("font"), color: token("text-color"), size },
    hoverlabel: { bgcolor: token("background-color"), font: { color: token("text-color") } },
    showlegend: false,
    ...layout,
    // Fixed margins, so that the plot does not shift when its tick labels change.
    margin: { l: 4.9 * size, r: size, t: 6, b: 3.3 * size, ...layout.margin },
    xaxis: { ...axis, ...layout.xaxis },
    yaxis: { ...axis, ...layout.yaxis },
  };
}

function loadPlotly(url) {
  window.ccpPlotlyLoading ??= new Promise((resolve, reject) => {
    const script = append(document.head, "script", "");
    // Streamlit's own charts replace window.Plotly with their version.
    script.onload = () => resolve((window.ccpPlotly = window.Plotly));
    script.onerror = (error) => {
      window.ccpPlotlyLoading = undefined;
      reject(error);
    };
    script.src = url;
  });
  return window.ccpPlotlyLoading;
}

function sleep(milliseconds) {
  return new Promise((resume) => setTimeout(resume, milliseconds));
}

function append(parent, tag, className) {
  return parent.appendChild(Object.assign(document.createElement(tag), { className }));
}
