// Following a job, showing its report, and listing earlier ones.

import { getJson, pathOf, send } from "./api.js";
import { byId, element, option } from "./page.js";

const isActive = (job) => ["accepted", "running"].includes(job.status);
let watching = null;

async function download(path) {
  try {
    const answer = await send(path);
    const name =
      answer.headers.get("Content-Disposition")?.match(/filename="(.+)"/)?.[1] ?? "outputs.json";
    const link = element("a", { href: URL.createObjectURL(await answer.blob()), download: name });
    link.click();
    setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
  } catch (error) {
    byId("status").textContent = error.message;
  }
}

function showDownloads(links) {
  const [buttons, others] = [links.slice(0, 2), links.slice(2)];
  const label = (link) =>
    `${link.title} (${new URL(link.href).searchParams.get("f").toUpperCase()})`;
  const choices = others.map((link) => option(pathOf(link.href), label(link)));
  const more = element(
    "select",
    { ariaLabel: "Other downloads" },
    option("", "Tables and charts…"),
    ...choices,
  );
  more.onchange = () => more.value && download(more.value).then(() => (more.value = ""));
  const button = (link) =>
    element(
      "button",
      { onclick: () => download(pathOf(link.href)) },
      `Download ${link.title.toLowerCase()}`,
    );
  byId("downloads").replaceChildren(...buttons.map(button), more);
}

async function showReport(id, turn) {
  byId("status").textContent = "Drawing the report…";
  const [report, exports] = await Promise.all([
    send(`v1/jobs/${id}/results?f=html`).then((answer) => answer.text()),
    getJson(`v1/jobs/${id}/exports`),
  ]);
  if (watching !== turn) return;
  const frame = byId("report");
  frame.onload = () => {
    const { body } = frame.contentDocument;
    new ResizeObserver(() => (frame.style.height = `${body.offsetHeight + 60}px`)).observe(body);
  };
  Object.assign(frame, { srcdoc: report, hidden: false });
  showDownloads(exports.links);
  byId("status").textContent = "";
}

async function follow(id, turn) {
  for (let wait = 0; watching === turn; wait = 0.5) {
    const job = await getJson(`v1/jobs/${id}?wait=${wait}`).catch(async (error) => {
      if (error.status !== 503) throw error;
      await new Promise((resolve) => setTimeout(resolve, 2000));
      return {
        status: "running",
        progress: byId("progress").value,
        message: `${error.message} Trying again…`,
      };
    });
    if (watching !== turn) return;
    byId("status").textContent =
      job.status === "failed" ? `The job failed. ${job.message}` : job.message;
    byId("running").hidden = !isActive(job);
    byId("progress").value = job.progress;
    if (!isActive(job))
      return Promise.all([listJobs(), job.status === "successful" && showReport(id, turn)]);
  }
}

/** Show the job that the address names after its #. */
export async function watchJob() {
  const id = encodeURIComponent(location.hash.slice(1));
  if (!id) return;
  byId("report").hidden = true;
  byId("downloads").replaceChildren();
  byId("status").parentElement.scrollIntoView({ block: "nearest" });
  byId("stop").onclick = () => send(`v1/jobs/${id}`, { method: "DELETE" });
  await follow(id, (watching = Symbol())).catch(
    (error) => (byId("status").textContent = error.message),
  );
}

export async function listJobs(page) {
  const { jobs, links } = await getJson(page ?? "v1/jobs?limit=10");
  const items = jobs.map((job) =>
    element(
      "li",
      {},
      element("a", { href: `#${job.jobID}` }, job.processID),
      ` · ${job.status} · ${new Date(job.created).toLocaleString()}`,
      element("small", {}, job.message),
    ),
  );
  if (page) byId("jobs").append(...items);
  else byId("jobs").replaceChildren(...(items.length ? items : ["None yet."]));
  const next = links.find((link) => link.rel === "next");
  Object.assign(byId("older"), { hidden: !next, onclick: () => listJobs(pathOf(next.href)) });
}
