// Stores how a call of the function ended, and gives what `belay.run` answers.

import { KIB, LIMITS } from "@belay/protocol";
import { isBelayError } from "../errors.ts";
import { rawOf } from "../json.ts";
import type { Ending } from "../replay/ending.ts";
import type { EntryWrite } from "../replay/journal.ts";
import type { Approval } from "../replay/outside.ts";
import { storableError } from "../values/storable-error.ts";
import { awaitingResponse, pauseFor, waitingTtl } from "./approvals.ts";
import type { Worker } from "./worker.ts";

const BESIDE_CHARACTERS = 1024 * KIB;

/** The failures to run again go in the same transaction, so only a failed run has any. */
async function fail(
  worker: Worker,
  error: unknown,
  step?: string,
  runAgain: EntryWrite[] = [],
): Promise<never> {
  let characters = 0;
  const fits = ({ text }: EntryWrite, index: number): boolean => {
    characters += text.length;
    return index < LIMITS.batchItems && characters <= BESIDE_CHARACTERS;
  };
  const beside = runAgain.filter(fits);
  const request = {
    error: storableError(error, step === undefined ? {} : { step }),
    steps: beside.length > 0 ? beside.map((write) => worker.records.stepWrite(write)) : undefined,
  };
  // The caller needs the function's own error more than a failure to store it.
  await worker
    .record(runAgain.slice(beside.length))
    .then(() => worker.close((sending) => worker.handle.failWith(request, sending)))
    .catch(() => {});
  throw error;
}

/** A refusal of what the function gave is its failure. */
function failIfRefused<T>(worker: Worker, closing: Promise<T>): Promise<T> {
  return closing.catch((error: unknown) => {
    if (worker.signal.aborted) throw error;
    return fail(worker, error);
  });
}

async function ask(worker: Worker, wait: Approval): Promise<never> {
  const { handle, journal } = worker;
  const request = pauseFor(wait, journal, handle.session);
  const pausing = worker.close((sending) => handle.pause(request, sending));
  const { pause } = await failIfRefused(worker, pausing);
  throw awaitingResponse(handle.id, { id: pause?.id ?? "", reason: request.reason ?? null });
}

/** Frees the run for the next call, without failing it. */
async function setAside(
  worker: Worker,
  error: unknown,
  ttlSeconds?: number | null,
): Promise<never> {
  const reason = storableError(error).message?.slice(0, 500).toWellFormed();
  await worker.close((sending) => worker.handle.pause({ reason, ttlSeconds }, sending));
  throw error;
}

/** Gives the result's text, or throws why there is none. */
export async function conclude(worker: Worker, ending: Ending): Promise<string | undefined> {
  const { handle } = worker;
  switch (ending.type) {
    case "returned": {
      const result = ending.resultText === undefined ? undefined : rawOf(ending.resultText);
      await failIfRefused(
        worker,
        worker.close((sending) => handle.complete(result, sending)),
      );
      await worker.closeOutput();
      return ending.resultText;
    }
    case "threw":
      return fail(worker, ending.error, ending.step, ending.runAgain);
    case "waiting":
      return ask(worker, ending.waits[0] as Approval);
    case "unfit":
      return setAside(worker, ending.error);
    case "cancelled":
    case "handedBack":
      throw new Error(`Only a turn can end as ${ending.type}.`);
    case "stopped":
      // A run that it started waits for a person, and this one must not expire meanwhile.
      if (!worker.signal.aborted && isBelayError(ending.error, "awaiting_response"))
        return setAside(worker, ending.error, waitingTtl(handle.session));
      throw ending.error;
  }
}
