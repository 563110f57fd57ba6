// The list of hazards: its filters, its groups, and the stories, which stay packed until one is asked for.
function makeList(section) {
  const body = section.querySelector(".causes tbody");
  const rows = [...body.rows];
  const control = (name) => section.querySelector(`[name=${name}]`);
  const opened = new Set();
  const has = (element, name) => element.textContent.toLowerCase().includes(control(name).value.trim().toLowerCase());

  function fits(row) {
    const tag = control("show").value;
    return has(row.cells[0], "hazard") && has(row.cells[3], "device") && (!tag || row.dataset.tags.split(" ").includes(tag));
  }

  function heading(title, members, isOpen) {
    const row = Object.assign(document.createElement("tr"), { className: "group" });
    const button = Object.assign(document.createElement("button"), { type: "button", textContent: title, ariaExpanded: isOpen });
    const reached = members.filter((member) => member.dataset.tags.includes("reached")).length;
    row.appendChild(document.createElement("th")).append(button);
    row.insertCell().textContent = severityOf(members).toLocaleString("en");
    Object.assign(row.insertCell(), { colSpan: 2, textContent: `${reached} of ${members.length} hazards reached` });
    button.addEventListener("click", () => {
      const opens = button.ariaExpanded !== "true";
      button.ariaExpanded = opens;
      opens ? opened.add(title) : opened.delete(title);
      members.forEach((member) => (member.hidden = !opens));
    });
    return row;
  }

  const severityOf = (members) => members.reduce((sum, row) => sum + Number(row.dataset.severity), 0);
  const hasNews = (members) => members.some((row) => row.dataset.tags.includes("indirect"));

  function show() {
    const key = control("group").value;
    const fitting = rows.filter(fits);
    const groups = new Map();
    for (const row of fitting) {
      const title = key ? row.dataset[key] : row;
      groups.set(title, [...(groups.get(title) ?? []), row]);
    }
    const ordered = [...groups].sort(([, a], [, b]) => hasNews(b) - hasNews(a) || severityOf(b) - severityOf(a));
    body.replaceChildren();
    for (const [title, members] of ordered) {
      const isGroup = members.length > 1;
      const isOpen = !isGroup || opened.has(title) || fitting.length <= 40;
      if (isGroup) body.append(heading(title, members, isOpen));
      for (const member of members) body.append(Object.assign(member, { hidden: !isOpen, className: isGroup ? "member" : "" }));
    }
    section.querySelector(".count").textContent = `${fitting.length} of ${rows.length} hazards`;
  }

  section.querySelector(".controls").addEventListener("input", show);
  show();
}

async function unpacked(id) {
  const bytes = Uint8Array.from(atob(document.getElementById(id).content.textContent), (char) => char.charCodeAt(0));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).json();
}

function makeDialog(section) {
  const dialog = section.querySelector("dialog");
  let drawings;

  async function open(button) {
    const [row, number] = button.dataset.story.split(":");
    const body = dialog.lastElementChild;
    drawings ??= await unpacked("drawings");
    body.innerHTML = (await unpacked(`stories${row}`))[number]; // absra escaped every name in it
    for (const canvas of body.querySelectorAll(".canvas")) canvas.innerHTML = drawings[canvas.closest(".pair").dataset.drawing];
    const cause = number === "0" ? "All devices at once" : button.title || button.textContent;
    dialog.querySelector("h2").textContent = `${cause} → ${button.closest("tr").cells[0].textContent}`;
    dialog.showModal();
    const replay = body.querySelector(".replay");
    replays.unshift(replay ? makeReplay(replay) : { root: body, move() {} });
  }

  dialog.addEventListener("close", () => replays.shift());
  section.addEventListener("click", ({ target }) => target.dataset.story && open(target));
}

if (document.getElementById("hazards")) [makeList, makeDialog].forEach((make) => make(document.getElementById("hazards")));
