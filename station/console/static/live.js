// Keeps a page up to date, and says so plainly when it cannot.

const PATIENCE_MS = 10000;
const RETRY_S = 5;
const banner = document.getElementById("offline");
let heard = Date.now();
let timer;
let busy = false;

// Changes only what differs, so that focus, selection and half-filled forms survive.
function morph(node, fresh) {
  if (node.nodeName !== fresh.nodeName || node.id !== fresh.id) return node.replaceWith(fresh);
  if (node.isEqualNode(fresh)) return;
  if (node.nodeType !== Node.ELEMENT_NODE) return void (node.nodeValue = fresh.nodeValue);
  if (node.hasAttribute("data-keep") && fresh.hasAttribute("data-keep")) return;
  for (const name of node.getAttributeNames()) if (!fresh.hasAttribute(name)) node.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (node.getAttribute(name) !== value) node.setAttribute(name, value);
  morphChildren(node, [...fresh.childNodes]);
}

// A child with an id is matched by it, so a form stays with its alarm or entry when the list around it changes.
function morphChildren(parent, wanted) {
  const ids = new Set(wanted.map((child) => child.id).filter(Boolean));
  const old = new Map([...parent.children].filter(({ id }) => ids.has(id)).map((child) => [child.id, child]));
  let place = parent.firstChild;
  for (const child of wanted) {
    const match = child.id ? old.get(child.id) : place && !old.has(place.id) ? place : null;
    old.delete(child.id);
    while (match?.id && place && place !== match && !old.has(place.id)) place = dropped(place);
    if (match && match === place) place = place.nextSibling;
    else parent.insertBefore(match ?? child, place);
    if (match) morph(match, child);
  }
  while (place) place = dropped(place);
}

function dropped(node) {
  const next = node.nextSibling;
  node.remove();
  return next;
}

function show(page) {
  const fresh = page.querySelectorAll("[data-live]");
  document.querySelectorAll("[data-live]").forEach((part, i) => morph(part, fresh[i]));
  document.title = page.title;
  Object.assign(document.body.dataset, page.body.dataset);
  heard = Date.now();
  warn(null);
}

function warn(cause) {
  document.body.classList.toggle("offline", Boolean(cause));
  banner.hidden = !cause;
  if (!cause) return;
  const minutes = Math.floor((Date.now() - heard) / 60000);
  const age = minutes < 1 ? "" : minutes < 120 ? `, ${minutes} min ago` : `, ${Math.round(minutes / 60)} h ago`;
  banner.querySelector("p").textContent = `${cause} This page is as it was at ${document.body.dataset.now}${age}.`;
  if (!document.title.startsWith("No contact")) document.title = `No contact · ${document.title}`;
}

async function refresh() {
  if (busy) return;
  busy = true;
  try {
    const response = await fetch(location.href, { cache: "no-store", signal: AbortSignal.timeout(PATIENCE_MS) });
    if (response.status === 401) return location.reload();
    const page = new DOMParser().parseFromString(await response.text(), "text/html");
    const detail = page.getElementById("detail")?.textContent;
    if (response.ok && page.querySelector("[data-live]")) show(page);
    else warn(detail ? `It cannot be updated: ${detail}.` : "The console does not answer.");
  } catch {
    warn("The console cannot be reached.");
  } finally {
    busy = false;
    plan();
  }
}

function plan() {
  clearTimeout(timer);
  const usual = Number(document.body.dataset.refreshS);
  if (!document.hidden) timer = setTimeout(refresh, 1000 * (banner.hidden ? usual : Math.min(usual, RETRY_S)));
}

// A phone that wakes shows an old page until the answer comes.
function wake() {
  if (document.hidden) return clearTimeout(timer);
  if (Date.now() - heard > 1000 * document.body.dataset.refreshS + 60000) warn("Reconnecting.");
  refresh();
}

document.addEventListener("visibilitychange", wake);
window.addEventListener("online", wake);
plan();
