"use strict";
// Plays the replay that html.cc records. Text from the run is only ever set as text.
(() => {
  const byId = (id) => document.getElementById(id);
  const replay = JSON.parse(byId("replay").textContent);
  const last = replay.frames.length - 1;
  const [WALL, BOX, SYMBOL] = [1, 2, 3];

  function add(parent, tag, className, text = "") {
    const element = Object.assign(document.createElement(tag), { className, textContent: text });
    return parent.appendChild(element);
  }

  const columns = replay.panels.reduce((sum, panel) => sum + panel.width, 0);
  const rows = Math.max(...replay.panels.map((panel) => panel.height));
  const side = Math.max(2, Math.min(34, Math.floor(640 / columns), Math.floor(520 / rows)));
  const scale = side > 4 ? 2 : 1;
  let cellCount = 0;
  const panels = replay.panels.map((panel) => {
    const figure = byId("stage").insertBefore(document.createElement("figure"), byId("listing"));
    add(figure, "figcaption", "faint", replay.panels.length > 1 ? panel.title : "");
    const canvas = Object.assign(add(figure, "canvas", ""), { width: panel.width * side * scale, height: panel.height * side * scale });
    canvas.style.width = `${panel.width * side}px`;
    const pen = Object.assign(canvas.getContext("2d"), { textAlign: "center", textBaseline: "middle" });
    pen.scale(scale, scale);
    cellCount += panel.width * panel.height;
    return { pen, width: panel.width, first: cellCount - panel.width * panel.height };
  });

  const tokens = replay.listing.flatMap((line) => {
    const row = add(byId("listing"), "div", "");
    add(row, "span", "faint", `${line.label} `);
    return line.tokens.map((token) => add(row, "span", "token", token));
  });

  function drawCell(index, look) {
    const { pen, width, first } = panels.findLast((panel) => panel.first <= index);
    const [shape, glyph, colour] = replay.looks[look];
    const [x, y] = [((index - first) % width) * side, Math.floor((index - first) / width) * side];
    pen.clearRect(x, y, side, side);
    pen.fillStyle = colour;
    if (shape === WALL || (shape && side < 8)) return pen.fillRect(x, y, side, side);
    if (shape === BOX) {
      pen.beginPath();
      pen.roundRect(x + 1, y + 1, side - 2, side - 2, side / 6);
      pen.fill();
      pen.fillStyle = "#fff";
    }
    pen.font = `bold ${side * (shape === SYMBOL ? 0.8 : 0.5)}px sans-serif`;
    if (shape) pen.fillText(glyph, x + side / 2, y + side * 0.54);
  }

  let shown = -1;
  let timer = null;

  // A frame holds only its changes, so going back starts from the first.
  function show(target) {
    const changes = new Map();
    if (target < shown) {
      for (const { pen } of panels) pen.clearRect(0, 0, pen.canvas.width, pen.canvas.height);
      byId("log").replaceChildren();
      shown = -1;
    }
    while (shown < target) {
      const { cells, log = [] } = replay.frames[++shown];
      for (const line of log) add(byId("log"), "div", "", `step ${shown}  ${line}`);
      for (let i = 0; i < cells.length; i += 2) changes.set(cells[i], cells[i + 1]);
    }
    changes.forEach((look, index) => drawCell(index, look));
    byId("log").scrollTop = byId("log").scrollHeight;
    const frame = replay.frames[shown];
    tokens.forEach((token, index) => token.classList.toggle("active", index === frame.active));
    byId("position").value = shown;
    byId("caption").textContent = `step ${shown} of ${last}  ${frame.caption}${shown === last ? `\n${replay.ending}` : ""}`;
  }

  function pause() {
    clearInterval(timer);
    timer = null;
    byId("play").textContent = "Play";
  }

  function play() {
    if (shown === last) show(0);
    byId("play").textContent = "Pause";
    const interval = Math.max(16, Math.min(300, 20000 / last));
    timer = setInterval(() => (shown < last ? show(shown + 1) : pause()), interval);
  }

  function jump(target) {
    pause();
    show(Math.max(0, Math.min(last, target)));
  }

  byId("log").hidden = !replay.frames.some((frame) => frame.log);
  byId("position").max = last;
  byId("position").oninput = (event) => jump(Number(event.target.value));
  byId("play").onclick = () => (timer ? pause() : play());
  byId("back").onclick = () => jump(shown - 1);
  byId("step").onclick = () => jump(shown + 1);
  show(0);
  if (last === 0) byId("controls").style.display = byId("caption").style.display = "none";
  if (last > 0 && !matchMedia("(prefers-reduced-motion: reduce)").matches) play();
})();
