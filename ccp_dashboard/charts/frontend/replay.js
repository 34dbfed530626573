// A slow-motion player over a finished trace. It runs in the browser and costs the server nothing.

const IDLE_CAPTION = "The charts above trace the solver's steps towards the answer.";

class Replay {
  // `step` counts from 1, and is null while the whole trace is shown.
  constructor(parent, redraw) {
    this.redraw = redraw;
    this.step = null;
    this.root = append(parent, "div", "ccp-replay");
    const controls = append(this.root, "div", "ccp-replay-controls");
    const button = (text, name, onclick) =>
      Object.assign(append(controls, "button", ""), { textContent: text, title: name, onclick });
    this.toggle = button("", "Play the solver's real steps again, slowed down", () =>
      this.timer ? this.pause() : this.play(),
    );
    this.toggle.className = "ccp-replay-toggle";
    for (const [text, name, move] of [["‹", "Previous step", -1], ["›", "Next step", 1]]) {
      button(text, name, () => this.seek(this.neighbour(move))).ariaLabel = name;
    }
    this.slider = Object.assign(append(controls, "input", ""), {
      type: "range",
      min: 1,
      title: "Drag to any step",
      ariaLabel: "Step",
      oninput: () => this.seek(this.slider.valueAsNumber),
    });
    this.legend = append(controls, "div", "ccp-legend");
    this.caption = append(this.root, "div", "ccp-replay-caption");
  }

  update({ steps, captions, legend, run, lesson }) {
    this.steps = steps;
    this.captions = captions;
    this.lesson = lesson;
    if (run !== this.run || !steps.length) {
      this.step = lesson && steps.length ? 1 : null; // A lesson starts at its beginning.
      this.pause();
    }
    this.run = run;
    for (const control of this.root.querySelectorAll("button, input")) {
      control.disabled = steps.length < 2;
    }
    this.legend.replaceChildren();
    for (const [label, colour] of legend) {
      const chip = Object.assign(append(this.legend, "span", ""), { textContent: label });
      chip.style.setProperty("--chip", colour);
    }
    this.show();
  }

  get x() {
    return this.steps[this.step - 1];
  }

  neighbour(move) {
    const last = this.steps.length;
    if (this.step === null) return move > 0 ? 1 : last - 1;
    return Math.min(Math.max(this.step + move, 1), last);
  }

  play() {
    const last = this.steps.length;
    if (this.step === null || this.step === last) this.step = 1;
    // About twelve seconds in all, within what the eye can follow.
    const interval = this.lesson ?? Math.min(Math.max(12000 / last, 80), 600);
    this.timer = setInterval(() => {
      this.step = this.step < last ? this.step + 1 : null;
      if (this.step === null) this.pause();
      this.show();
      this.redraw();
    }, interval);
    this.show();
    this.redraw();
  }

  pause() {
    clearInterval(this.timer);
    this.timer = null;
    this.show();
  }

  seek(step) {
    this.step = step;
    this.pause();
    this.redraw();
  }

  show() {
    const last = this.steps.length;
    const start = this.lesson ? "Play" : "Replay in slow motion";
    const isAtStart = this.step === 1 && this.lesson;
    const idle = this.step === null || this.step === last || isAtStart ? start : "Resume";
    this.toggle.textContent = this.timer ? "Pause" : idle;
    this.slider.max = last;
    this.slider.value = this.step ?? last;
    const caption = this.captions[(this.step ?? last) - 1];
    const replayed = this.step === null ? IDLE_CAPTION : `Slow motion · ${caption}`;
    this.caption.classList.toggle("ccp-idle", this.step === null && !this.lesson);
    this.caption.textContent = this.lesson ? caption : replayed;
  }
}

// The panel as it stood at `step`. An invisible copy of each whole line holds the axes still.
function upToStep(panel, step) {
  if (panel.frames) return { ...panel, data: [...panel.data, ...panel.frames.at((step ?? 0) - 1)] };
  if (!step) return panel;
  const ghosts = panel.data.map((line) => ({
    ...line,
    opacity: 0,
    showlegend: false,
    hoverinfo: "skip",
    hovertemplate: "",
  }));
  const shown = panel.data.map((line) => {
    const count = line.x.filter((x) => x <= step).length;
    return { ...line, x: line.x.slice(0, count), y: line.y.slice(0, count) };
  });
  const line = { color: "#8A94A3", width: 1 };
  const cursor = { type: "line", x0: step, x1: step, yref: "paper", y0: 0, y1: 1, line };
  const shapes = [...(panel.layout.shapes ?? []), cursor];
  return { data: [...shown, ...ghosts], layout: { ...panel.layout, shapes } };
}
