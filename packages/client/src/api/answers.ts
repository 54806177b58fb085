// From an HTTP answer that is of no use, whoever gave it, to an error.

import type { Problem } from "@belay/protocol";
import { BelayError } from "../errors.ts";

function retryAfterSeconds(response: Response): number | undefined {
  const header = response.headers.get("retry-after");
  if (!header) return undefined;
  const seconds = /^\d+$/.test(header) ? Number(header) : (Date.parse(header) - Date.now()) / 1000;
  return Number.isNaN(seconds) ? undefined : Math.max(0, seconds);
}

function problemIn(response: Response, text: string): Problem | undefined {
  if (!response.headers.get("content-type")?.includes("problem+json")) return undefined;
  try {
    const problem = JSON.parse(text) as Problem;
    return typeof problem.code === "string" ? problem : undefined;
  } catch {
    return undefined;
  }
}

/** For a success that lacks what Belay would have sent. */
export function notBelays({ headers, status }: Response): BelayError {
  // A streaming Lambda that crashes still answers 200, with no header of ours.
  const code = headers.has("x-amzn-requestid") ? "unavailable" : "unexpected_response";
  return new BelayError(code, "The answer is not Belay's. Check the URL.", { status });
}

export async function errorOf(response: Response): Promise<BelayError> {
  const { status } = response;
  const text = await response.text();
  const wait = retryAfterSeconds(response);
  const details = wait === undefined ? { status } : { status, retryAfterSeconds: wait };
  const problem = problemIn(response, text);
  if (problem) {
    const { type: _type, title: _title, code, detail, ...facts } = problem;
    return new BelayError(code, detail, { ...facts, ...details });
  }

  // Lambda, a proxy or a load balancer answered in Belay's place.
  const said = `The platform answered ${status}: ${text.slice(0, 200).trim() || "nothing more"}.`;
  if (status === 429) return new BelayError("rate_limited", said, details);
  if (status >= 500 || status === 408) return new BelayError("unavailable", said, details);
  if (status === 413) return new BelayError("too_large", `${said} Send less at a time.`, details);
  return new BelayError("unexpected_response", `${said} Check that the URL is Belay's.`, details);
}
