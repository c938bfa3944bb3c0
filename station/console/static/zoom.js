// Zooms a chart by a drag or by keys. The zoom goes into the address, and the server draws the page again.

const LEAST_DRAG_PX = 12;
const LONGEST_MS = 25 * 365 * 86400000; // from which a key may still zoom out
const PLACE = "zoomed from";
const shade = document.body.appendChild(Object.assign(document.createElement("div"), { id: "zooming", hidden: true }));
const charts = () => [...document.querySelectorAll("[data-zoom]")];
let drag = null;

// A trace is drawn in several strips, which the keys treat as one chart.
function rangeOf(chart) {
  const strips = [...(chart.closest("figure") ?? chart.parentNode).querySelectorAll("[data-zoom]")];
  const [first, last] = [strips[0], strips.at(-1)].map((strip) => JSON.parse(strip.dataset.zoom));
  return [first[0], last[1]];
}

function timeAt(chart, x) {
  const [low, high] = JSON.parse(chart.dataset.zoom);
  const box = chart.getBoundingClientRect();
  return low + (high - low) * Math.max(0, Math.min((x - box.left) / box.width, 1));
}

function go(chart, url, byKey) {
  const card = chart.closest("[id]");
  sessionStorage.setItem(PLACE, JSON.stringify([card.id, card.getBoundingClientRect().top, byKey]));
  url.hash = "";
  url.searchParams.delete("done");
  url.search = url.search.replaceAll("%3A", ":").replaceAll("%2C", ",");
  location.assign(url);
}

function zoom(chart, from, to, byKey) {
  const least = JSON.parse(chart.dataset.zoom)[2];
  const half = Math.max(to - from, least) / 2;
  const unit = [3600000, 60000, 1000].find((ms) => half > 100 * ms || ms <= least / 10) ?? 1;
  const ends = [-half, half].map((away) => new Date(Math.round(((from + to) / 2 + away) / unit) * unit));
  const url = new URL(location);
  url.searchParams.set("zoom", ends.map((end) => end.toISOString().replace(".000", "")).join());
  go(chart, url, byKey);
}

document.addEventListener("pointerdown", ({ target, clientX, button, isPrimary }) => {
  const chart = isPrimary && button === 0 && target.closest?.("[data-zoom]");
  drag = chart ? { chart, from: clientX } : null;
  shade.hidden = true;
});

document.addEventListener("pointermove", ({ clientX }) => {
  if (!drag) return;
  const box = drag.chart.getBoundingClientRect();
  const to = Math.max(box.left, Math.min(clientX, box.right));
  const [left, width] = [Math.min(drag.from, to), Math.abs(to - drag.from)];
  shade.hidden = width < LEAST_DRAG_PX;
  Object.assign(shade.style, { left: `${left}px`, top: `${box.top}px`, width: `${width}px`, height: `${box.height}px` });
});

document.addEventListener("pointerup", ({ clientX }) => {
  if (drag && !shade.hidden) zoom(drag.chart, ...[drag.from, clientX].sort((a, b) => a - b).map((x) => timeAt(drag.chart, x)));
  drag = null;
});

// The click that ends a drag must not also follow the link of the point under it.
document.addEventListener("click", (event) => shade.hidden || event.stopPropagation(), true);

// The browser cancels the pointer when a finger scrolls or pinches.
function cancel() {
  drag = null;
  shade.hidden = true;
}
document.addEventListener("pointercancel", cancel);
window.addEventListener("pageshow", cancel);

document.addEventListener("keydown", (event) => {
  const { target: chart, key } = event;
  if (key === "Escape") cancel();
  if (!chart.matches("[data-zoom]") || event.ctrlKey || event.metaKey || event.altKey) return;
  const [low, high] = rangeOf(chart);
  const length = high - low;
  const reading = document.querySelector("#probe:not([hidden])");
  const box = chart.getBoundingClientRect();
  const middle = timeAt(chart, reading ? reading.getBoundingClientRect().left : box.left + box.width / 2);
  const step = event.shiftKey && { ArrowLeft: -length / 2, ArrowRight: length / 2 }[key];
  const wayOut = document.querySelector("[data-unzoom]");
  if (key === "+" || key === "=") zoom(chart, middle - length / 8, middle + length / 8, true);
  else if (key === "-" && wayOut && length < LONGEST_MS) zoom(chart, low - 1.5 * length, high + 1.5 * length, true);
  else if (step) zoom(chart, low + step, high + step, true);
  else if (key === "0" && wayOut) go(chart, new URL(wayOut.href), true);
}, true);

// The new page opens with the same chart in the same place.
const place = sessionStorage.getItem(PLACE);
if (place) {
  sessionStorage.removeItem(PLACE);
  const [id, top, byKey] = JSON.parse(place);
  const card = document.getElementById(id);
  if (card) scrollBy(0, card.getBoundingClientRect().top - top);
  const chart = card?.querySelector("[data-zoom]") ?? charts()[0];
  if (byKey) (chart ?? document.querySelector("[data-unzoom]"))?.focus({ preventScroll: true });
}
