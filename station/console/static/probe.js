// Reads a chart's values under the pointer, a finger or the arrow keys.

const probe = document.body.appendChild(Object.assign(document.createElement("div"), { id: "probe", hidden: true }));
const [dot, label] = ["i", "a"].map((name) => probe.appendChild(document.createElement(name)));
const [title, text] = ["b", "span"].map((name) => label.appendChild(document.createElement(name)));
label.setAttribute("aria-live", "polite");
let source = "";
let points = [];
let shown = -1;

function read(chart) {
  // A chart that borrows its readings from the first gives only the height of each.
  const first = "borrowed" in chart.dataset && document.querySelector("[data-probes]").dataset.probes;
  if (chart.dataset.probes + first === source) return;
  source = chart.dataset.probes + first;
  points = JSON.parse(chart.dataset.probes);
  if (first) points = JSON.parse(first).map(([x, , ...words], i) => [x, points[i], ...words]);
}

function show(chart, index) {
  const [x, y, heading, reading, link] = points[(shown = index)];
  const box = chart.getBoundingClientRect();
  const left = box.left + (box.width * x) / 100;
  [title.textContent, text.textContent] = [heading, reading];
  if (link) label.href = link;
  else label.removeAttribute("href");
  probe.hidden = false;
  dot.hidden = y === null;
  dot.style.top = `${y}%`;
  Object.assign(probe.style, { left: `${left + scrollX}px`, top: `${box.top + scrollY}px`, height: `${box.height}px` });
  const room = document.documentElement.clientWidth - label.offsetWidth - 6;
  label.style.left = `${Math.max(6, Math.min(left - label.offsetWidth / 2, room)) - left}px`;
}

function point(event) {
  if (probe.contains(event.target)) return;
  const chart = event.target.closest?.("[data-probes]");
  if (!chart) return void (probe.hidden = true);
  read(chart);
  const box = chart.getBoundingClientRect();
  const away = ([x]) => Math.abs(box.left + (box.width * x) / 100 - event.clientX);
  probe.classList.toggle("touched", event.pointerType !== "mouse");
  show(chart, points.reduce((best, each, i) => (away(each) < away(points[best]) ? i : best), 0));
}

new ResizeObserver(() => (probe.hidden = true)).observe(document.body);
document.addEventListener("pointermove", point);
document.addEventListener("pointerdown", point);
// A finger first shows the reading, which is then a link of its own.
document.addEventListener("click", ({ target }) => {
  if (target.closest("[data-probes]") && !probe.matches(".touched") && label.href) label.click();
});
document.addEventListener("keydown", ({ target, key }) => {
  if (!target.matches("[data-probes]")) return;
  read(target);
  const step = { ArrowLeft: -1, ArrowRight: 1 }[key];
  if (step) show(target, probe.hidden ? points.length - 1 : Math.max(0, Math.min(shown + step, points.length - 1)));
  else if (key === "Enter" && !probe.hidden) label.click();
  else probe.hidden = true;
});
