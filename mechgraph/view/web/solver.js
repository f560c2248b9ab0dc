// Requests to the Python solver, and the line that says what went wrong.

import { html } from "../../report/web/elements.js";

export const problem = html("p", { class: "wrong", id: "problem", role: "alert" });
export const OFFLINE = "The solver does not answer. Your work is kept: start mechgraph view again.";

/** @returns {Promise<any>} The answer, or null once the reason is shown. */
export async function ask(job, body) {
  let answer;
  try {
    const headers = { "Content-Type": "application/json" };
    const response = await fetch(`/editor/${job}`, { method: "POST", headers, body: JSON.stringify(body) });
    const refusal = response.status === 413 ? "That is too large." : "The solver cannot do that.";
    answer = response.ok ? await response.json() : { error: refusal };
  } catch {
    answer = { error: OFFLINE };
  }
  if (!answer.error) return answer;
  problem.textContent = answer.error[0].toUpperCase() + answer.error.slice(1);
  return null;
}
