const search = document.getElementById("search");
const plain = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
const guests = [...document.querySelectorAll("#index li")];

function filter() {
  const words = plain(search.value).split(/\s+/).filter(Boolean);
  const matches = (entry) => words.every((word) => plain(entry.firstChild.textContent).includes(word));
  const found = new Set(words.length ? guests.filter(matches).map((entry) => entry.dataset.guest) : []);
  for (const mark of document.querySelectorAll("[data-guest]")) {
    mark.classList.toggle("found", found.has(mark.dataset.guest));
  }
  for (const part of document.querySelectorAll("article, .letter, #index li")) {
    part.hidden = words.length > 0 && !part.matches(".found") && !part.querySelector(".found");
  }
  document.getElementById("nobody").hidden = !words.length || found.size > 0;
}

search.addEventListener("input", filter);
addEventListener("beforeprint", () => {
  search.value = "";
  filter();
});
