// Reads what the SDK's journal keeps of a step. Anyone can write a step, so nothing is taken on trust.

import type { Exact, StepOutline } from "@belay/client";

export interface FailedTry {
  startedAt: number;
  durationMs: number;
  message: string;
}

/** Times are in milliseconds. SDK 0.1.0 recorded nothing beyond `preview`. */
export interface Step {
  key: string;
  afterSeq: number;
  createdAt: number;
  preview: string;
  isFailure: boolean;
  isWaiting: boolean;
  /** It took the place of a failure that had ended the run. */
  isSecondRun: boolean;
  /** A failure that counts as not having run. */
  runsAgain: boolean;
  order: number | undefined;
  startedAt: number | undefined;
  durationMs: number | undefined;
  attempts: number | undefined;
  failedTries: FailedTry[];
  retryAt: number | undefined;
  until: number | undefined;
  child: string | undefined;
  takesMessages: number | undefined;
}

export function fieldsOf(value: unknown): Record<string, unknown> {
  return Object(value);
}

export function textOf(value: unknown): string | undefined {
  return typeof value === "string" ? value : undefined;
}

export function countOf(value: unknown): number | undefined {
  return Number.isSafeInteger(value) && Number(value) >= 0 ? Number(value) : undefined;
}

function timeOf(value: unknown): number | undefined {
  return countOf(Date.parse(textOf(value) ?? ""));
}

function failedTryOf(given: unknown): FailedTry[] {
  const fields = fieldsOf(given);
  const [startedAt, durationMs] = [timeOf(fields.startedAt), countOf(fields.durationMs)];
  if (startedAt === undefined || durationMs === undefined) return [];
  return [{ startedAt, durationMs, message: textOf(fields.message) ?? "" }];
}

export function stepOf({ key, afterSeq, createdAt, preview, metadata }: Exact<StepOutline>): Step {
  const facts = fieldsOf(metadata?.parse());
  return {
    key,
    afterSeq,
    createdAt: Date.parse(createdAt),
    preview: preview ?? "",
    isFailure: preview?.startsWith('{"$belay":"error",') ?? facts.runAgain === true,
    isWaiting: facts.isWaiting === true,
    isSecondRun: facts.replaces !== undefined,
    runsAgain: facts.runAgain === true,
    order: countOf(facts.order),
    startedAt: timeOf(facts.startedAt),
    durationMs: countOf(facts.durationMs),
    attempts: countOf(facts.attempts),
    failedTries: Array.isArray(facts.failedTries) ? facts.failedTries.flatMap(failedTryOf) : [],
    retryAt: timeOf(facts.retryAt),
    until: timeOf(facts.until),
    child: textOf(facts.child),
    takesMessages: countOf(facts.takesMessages),
  };
}

/** The word that Belay has put before a key, and its names, from the outermost step in. */
export function readKey(key: string): { mark: string | undefined; names: string[] } {
  const [marked = "", mark] = /^#(approval|sleep|receive|call|timeout) /.exec(key) ?? [];
  const names = [""];
  for (const [piece] of key.slice(marked.length).matchAll(/#[#/]|#\d+(?=#\/|$)|[^#]+|#/g)) {
    if (piece === "#/") names.push("");
    else names[names.length - 1] += piece === "##" ? "#" : piece.replace(/^#\d/, " $&");
  }
  return { mark, names };
}

export function stepName(key: string): string {
  return readKey(key).names.join(" › ");
}
