// Turns each table of limits into sliders. Every number is read from the table, and every text is set as text.
"use strict";

function add(parent, name, kind = "") {
  const child = parent.appendChild(document.createElement(name));
  child.className = kind;
  return child;
}

// A slider with a stop for each text, and a function that gives its position. It is hidden if it has nowhere to go.
function slider(panel, title, stops, start, changed) {
  const label = add(panel, "label");
  add(label, "span").textContent = `${title}: `;
  const chosen = add(label, "strong");
  const input = Object.assign(add(label, "input"), { type: "range", min: 0, max: stops.length - 1, value: start });
  label.hidden = stops.length < 2;
  input.addEventListener("input", changed);
  return () => {
    chosen.textContent = stops[input.value];
    input.setAttribute("aria-valuetext", stops[input.value]);
    return Number(input.value);
  };
}

// A line of words above a bar, and a function that sets both.
function gauge(panel, rate, size) {
  const words = add(panel, "output", rate);
  const track = add(panel, "div", `track ${rate}`);
  const [most, least] = [add(track, "div", "most"), add(track, "div", "least")];
  return (row, column) => {
    const [name, lower, upper] = [0, 2, 3 + column].map((k) => row.cells[k].textContent);
    const width = (count) => `${(100 * count.replaceAll(",", "")) / size}%`;
    words.textContent = `${name}, of ${size.toLocaleString("en")} people: at least ${lower}, at most ${upper}`;
    least.style.width = width(lower);
    most.style.width = width(upper);
  };
}

for (const box of document.querySelectorAll(".sliders")) {
  const table = box.querySelector("table");
  const rows = [...table.tBodies[0].rows]; // benefit at each threshold, then harm at each
  const count = rows.length / 2;
  const thresholds = rows.slice(0, count).map((row) => row.cells[1].textContent);
  const correlations = [...table.tHead.rows[1].cells].map((cell) => cell.textContent);
  const panel = add(box, "div", "panel");
  const threshold = slider(panel, "Count a change of", thresholds, box.dataset.start, update);
  const correlation = slider(panel, "Correlation", correlations, 0, update);
  const [benefit, harm] = ["benefit", "harm"].map((rate) => gauge(panel, rate, Number(box.dataset.size)));

  function update() {
    const [row, column] = [threshold(), correlation()];
    benefit(rows[row], column);
    harm(rows[count + row], column);
  }

  update();
  box.classList.add("live");
}
