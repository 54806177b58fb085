import type { ErrorCode, ErrorFacts, FieldError, SessionStatus } from "@belay/protocol";

/** What can go wrong without the server saying so. */
export type ClientErrorCode =
  | "configuration"
  | "network"
  | "timeout"
  /** Something other than Belay answered. */
  | "unexpected_response"
  /** JSON would silently damage a value. `path` says where. */
  | "invalid_value"
  /** A saved state does not fit its schema or its version. */
  | "invalid_state"
  /** The run failed earlier, and `retryFailed` was not set. */
  | "run_failed"
  | "lease_lost"
  /** A try of a step took longer than its `timeoutSeconds`. */
  | "step_timeout"
  | "approval_timeout"
  | "cancelled"
  /** Ten workers in a row took the task or the turn up, and recorded nothing. */
  | "too_many_attempts"
  /** An input or a message does not fit the agent's `inputSchema`. */
  | "invalid_input"
  /** A child was deleted, or expired. */
  | "child_gone"
  /** The run is over, so it can write no more. */
  | "run_ended";

export interface ErrorDetails extends ErrorFacts {
  status?: number;
  requestId?: string;
  path?: string;
  sessionId?: string;
  /** With `awaiting_response` from a run: the pause to respond to. */
  pauseId?: string;
  cause?: unknown;
}

/** The one error that the SDK throws. Branch on `code`; the message says what to do. */
export class BelayError extends Error {
  override readonly name = "BelayError";
  readonly code: ErrorCode | ClientErrorCode;
  /** The HTTP status, if there was an answer. */
  declare readonly status?: number;
  declare readonly requestId?: string;
  declare readonly errors?: FieldError[];
  declare readonly currentVersion?: number;
  declare readonly sessionStatus?: SessionStatus;
  declare readonly retryAfterSeconds?: number;
  declare readonly restorableSeq?: number | null;
  declare readonly finalOffset?: string;
  declare readonly producerEpoch?: number;
  declare readonly expectedSeq?: number;
  declare readonly receivedSeq?: number;
  declare readonly maxBodyBytes?: number;
  declare readonly path?: string;
  declare readonly sessionId?: string;
  declare readonly pauseId?: string;

  constructor(code: BelayError["code"], message: string, { cause, ...details }: ErrorDetails = {}) {
    super(message, cause === undefined ? undefined : { cause });
    this.code = code;
    Object.assign(this, details);
  }

  // `belay work` runs agents with its own copy of the SDK, whose errors they test with theirs.
  static {
    const brand = Symbol.for("belay.error");
    const isInstance = Function.prototype[Symbol.hasInstance];
    Object.defineProperty(BelayError.prototype, brand, { value: true });
    Object.defineProperty(BelayError, Symbol.hasInstance, {
      value(this: unknown, value: unknown): boolean {
        return this === BelayError ? brand in Object(value) : isInstance.call(this, value);
      },
    });
  }
}

/** Whether `error` is a `BelayError`, with one of `codes` if any are given. */
export function isBelayError(error: unknown, ...codes: BelayError["code"][]): error is BelayError {
  if (!(error instanceof Error) || error.name !== "BelayError") return false;
  return codes.length === 0 || codes.includes((error as BelayError).code);
}

/** Whether the same request could succeed later. A write that ends so may have been applied. */
export function isTransient(error: unknown): error is BelayError {
  return isBelayError(error, "network", "timeout", "unavailable", "rate_limited");
}

/** `undefined` in place of one of these refusals. */
export function orUndefined<T>(
  request: Promise<T>,
  ...codes: BelayError["code"][]
): Promise<T | undefined> {
  return request.catch((error: unknown) => {
    if (isBelayError(error, ...codes)) return undefined;
    throw error;
  });
}

export function cancelled(sessionId: string, reason: string | null | undefined): BelayError {
  return new BelayError("cancelled", reason || "The run was cancelled.", { sessionId });
}

/** A failed session's `error`, as something to throw. */
export function errorOfSession(sessionId: string, stored: { message: string }): Error {
  const { message, name, code, ...fields } = stored as Record<string, string>;
  const isOwn =
    name === "BelayError" ||
    (name === undefined && ["cancelled", "too_many_attempts"].includes(code ?? ""));
  const error = isOwn
    ? new BelayError(code as ClientErrorCode, message ?? "")
    : Object.assign(new Error(message), name && { name }, code && { code });
  return Object.assign(error, fields, { sessionId });
}
