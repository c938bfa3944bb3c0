// Offers the browser's own time zone, which the server cannot know.

const link = document.getElementById("my-zone");
const zone = Intl.DateTimeFormat().resolvedOptions().timeZone;
if (zone && zone !== link.dataset.shown && zone !== "UTC") {
  const address = new URL(location.href);
  address.searchParams.set("tz", zone);
  Object.assign(link, { href: address.search, textContent: `${zone} time`, hidden: false });
}
