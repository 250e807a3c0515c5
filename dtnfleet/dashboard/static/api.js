// Requests to the dashboard's process.

export async function read(path, query) {
  const given = Object.entries(query).filter(([, value]) => value != null);
  const response = await fetch(`api/${path}?${new URLSearchParams(given)}`, {
    signal: AbortSignal.timeout(10_000),
  });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

export async function command(name, details = {}) {
  const response = await fetch(`api/control/${name}`, {
    method: "POST",
    headers: { "Content-Type": "application/json" },
    body: JSON.stringify(details),
  }).catch(() => {
    throw new Error("The dashboard does not answer.");
  });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

/** Repeat a job, one at a time, so that a slow page asks less often and nothing queues up. */
export async function repeat(milliseconds, job) {
  for (;;) {
    if (!document.hidden) await job().catch(reportError);
    await new Promise((wake) => setTimeout(wake, milliseconds));
  }
}
