/** Calls `onAbort` if `signal` aborts, or has. Returns how to stop listening. */
export function whenAborted(
  signal: AbortSignal | undefined,
  onAbort: (reason: unknown) => void,
): () => void {
  const listener = (): void => onAbort(signal?.reason);
  if (signal?.aborted) listener();
  else signal?.addEventListener("abort", listener, { once: true });
  return () => signal?.removeEventListener("abort", listener);
}

/** Settles as `work` does, or rejects with the signal's reason as soon as it aborts. */
export function unlessAborted<T>(work: Promise<T>, signal: AbortSignal | undefined): Promise<T> {
  return new Promise((resolve, reject) => {
    work.then(resolve, reject).finally(whenAborted(signal, reject));
  });
}

/** A timer fires at once if it is set for longer than this. */
export const LONGEST_TIMER_MS: number = 2 ** 31 - 1;

/** As `setTimeout`, for any length. Returns how to cancel it. */
export function after(ms: number, action: () => void): () => void {
  let timer: ReturnType<typeof setTimeout>;
  const set = (left: number): void => {
    const isLong = left > LONGEST_TIMER_MS;
    const next = isLong ? () => set(left - LONGEST_TIMER_MS) : action;
    timer = setTimeout(next, isLong ? LONGEST_TIMER_MS : Math.max(0, left));
  };
  set(ms);
  return () => clearTimeout(timer);
}

export async function sleep(ms: number, signal?: AbortSignal): Promise<void> {
  let cancel = (): void => {};
  const slept = new Promise<void>((resolve) => {
    cancel = after(ms, resolve);
  });
  await unlessAborted(slept, signal).finally(cancel);
}

/** A browser holds a nested timer back for 4 ms, and a message not at all. */
function throughChannel(action: () => void): void {
  const { port1, port2 } = new MessageChannel();
  port1.addEventListener("message", () => {
    port1.close();
    action();
  });
  port1.start();
  port2.postMessage(null);
}

/** Calls `action` once every promise that can settle has. */
export const nextTurn: (action: () => void) => void =
  (globalThis as { setImmediate?: (action: () => void) => void }).setImmediate ??
  (typeof MessageChannel === "function" ? throughChannel : (action) => setTimeout(action));

/** Runs tasks one after another, in the order that they were given. */
export class Queue {
  #tail: Promise<unknown> = Promise.resolve();

  run<T>(task: () => Promise<T>): Promise<T> {
    const result = this.#tail.then(task);
    this.#tail = result.catch(() => {});
    return result;
  }
}
