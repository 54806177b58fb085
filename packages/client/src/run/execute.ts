import { BelayError, isBelayError, isTransient } from "../errors.ts";
import { currentPlace } from "../replay/ambient.ts";
import { FUNCTION, requireThat } from "../replay/options.ts";
import { replay } from "../replay/replay.ts";
import type { RunFunction } from "../replay/types.ts";
import { readValue } from "../values/read.ts";
import { whenAborted } from "../waiting.ts";
import { acquire } from "./acquire.ts";
import { keepAnswer } from "./approvals.ts";
import type { RunClient } from "./client.ts";
import { conclude } from "./conclude.ts";
import { DEFAULT_LEASE_SECONDS, randomOwner } from "./lease.ts";
import { checkRunOptions, type RunOptions } from "./options.ts";
import { Worker } from "./worker.ts";

function isStop(error: unknown): boolean {
  return (
    isTransient(error) || isBelayError(error, "awaiting_response", "session_leased", "lease_lost")
  );
}

/** Gives the result's text. */
async function holdAndRun<State, Message, Input>(
  belay: RunClient,
  options: RunOptions<State, Input>,
  fn: RunFunction<unknown, State, Message, Input>,
  mustExist: boolean,
): Promise<string | undefined> {
  const owner = options.owner ?? randomOwner();
  const seconds = options.leaseSeconds ?? DEFAULT_LEASE_SECONDS;
  const acquired = await acquire(belay, options as RunOptions, { owner, seconds }, mustExist);
  if (!acquired.handle) return acquired.resultText;

  const worker = new Worker(belay, acquired, seconds);
  const stopListening = whenAborted(options.signal, (reason) => worker.end(reason));
  try {
    if (worker.resumed) await worker.readJournal();
    await keepAnswer(worker.handle.session, worker.journal);
    return await conclude(worker, await replay(worker, options, fn));
  } catch (error) {
    if (isStop(error)) worker.end(error);
    throw error;
  } finally {
    stopListening();
    const message = `The run "${worker.id}" has ended. Await every step before returning.`;
    worker.end(new BelayError("run_ended", message));
  }
}

export async function executeRun<Result, State, Message, Input>(
  belay: RunClient,
  options: RunOptions<State, Input>,
  fn: RunFunction<Result, State, Message, Input>,
  mustExist = false,
): Promise<Result> {
  checkRunOptions(options as RunOptions);
  requireThat("The function of a run", fn, FUNCTION);
  // A run that started this one must not take its pause for a failure, even one that is reworded.
  const stoppedRuns = currentPlace()?.stoppedRuns;
  stoppedRuns?.delete(options.id);
  try {
    const text = await holdAndRun(belay, options, fn, mustExist);
    return (text === undefined ? undefined : readValue(text)) as Result;
  } catch (error) {
    if (isStop(error)) stoppedRuns?.set(options.id, error);
    throw error;
  }
}
