import type { CheckpointLabels } from "@belay/protocol";
import type { ErrorClass } from "../values/error-parts.ts";

/** The part of the Standard Schema interface that Belay calls. Zod, Valibot and ArkType have it. */
export interface StandardSchema<Output> {
  readonly "~standard": {
    readonly validate: (value: unknown) => SchemaResult<Output> | Promise<SchemaResult<Output>>;
  };
}

export type SchemaResult<Output> =
  | { readonly value: Output; readonly issues?: undefined }
  | { readonly issues: readonly SchemaIssue[] };

export interface SchemaIssue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

export interface StateOptions<State> {
  /** The state of a run that has no checkpoint yet. `{}` by default. */
  initialState?: State;
  /** Checked on resume, after `migrate`. */
  stateSchema?: StandardSchema<State>;
  /** Your own number for the shape of the state, saved with each checkpoint. */
  schemaVersion?: number;
  /** Brings a state that was saved under an earlier `schemaVersion` (0 if none) up to date. */
  // biome-ignore lint/suspicious/noExplicitAny: only the caller knows its own earlier shapes
  migrate?: (state: any, fromVersion: number) => State | Promise<State>;
}

export interface ReplayOptions<State> extends StateOptions<State> {
  /** Checkpoints by itself, when the state or the messages have changed. */
  autoCheckpoint?: { everySteps?: number; everySeconds?: number };
  /**
   * When a resumed function does again what its checkpoint already has, the state is rebuilt from
   * `initialState`, so that no change is applied twice. With `false` the restored state stays.
   *
   * Old steps then still give their results, so do not apply them to the state again.
   *
   * A rebuild follows when the function asks for a step from before the checkpoint, passes over one
   * from after it, or changes the state on its way to an automatic one. It runs all code outside
   * steps again, so set a state up by looking at it, not at `run.resumed`. A checkpoint of a run
   * that stopped before any step is trusted as it is, so guard a change saved that early.
   */
  rebuildState?: boolean;
  /**
   * The classes that a recorded failure gets back on a resume, for `instanceof`, matched by name.
   * With `[]`, a run goes on even if it leaves its recorded path after an error has lost its class.
   */
  errorClasses?: readonly ErrorClass[];
}

export interface StepOptions {
  /** How many more tries may follow a failure. None by default. */
  retries?: number;
  /** The wait after the first failure, 1 by default. It doubles, with jitter. */
  backoffSeconds?: number;
  /** Whether this error is worth another try. Any is, by default. */
  // biome-ignore lint/suspicious/noExplicitAny: only the caller knows what its step throws
  retryIf?: (error: any) => boolean | Promise<boolean>;
  /** For each try. Past it, `signal` aborts and the try fails with `step_timeout`. */
  timeoutSeconds?: number;
}

export interface StepContext {
  /** The same on every try of this step, and unique to it. Give it to outside services. */
  idempotencyKey: string;
  /** Which try this is, from 1. */
  attempt: number;
  signal: AbortSignal;
  /** Shows a JSON value to those who `watch` the turn. It never waits. */
  write: (data: unknown) => void;
}

export interface ApprovalOptions {
  /** How long to wait for the person: 30 days, or for ever if the session has no TTL or with `null`. */
  ttlSeconds?: number | null;
}

/** What the function of a run works with. */
export interface Run<State = unknown, Message = unknown, Input = unknown> {
  readonly id: string;
  readonly input: Input;
  /** Whether the session existed before this call. */
  readonly resumed: boolean;
  /** Aborts at a cancel, when the lease is lost, and when the run pauses or ends. */
  readonly signal: AbortSignal;
  /** Change it or replace it; `checkpoint` saves it. */
  state: State;
  messages: Message[];

  /**
   * Runs `fn` once and records its result or its failure, which a resume gets without running it.
   * A name that repeats is a new step. A crash between an effect and its record runs
   * `fn` again, so pass `idempotencyKey` on.
   *
   * Repeats of a name are counted in the order of the calls. A step within a step is named within
   * it, so start one that several share outside any step. One that is called after the run is over
   * rejects with `run_ended`. If `fn` calls `belay.run` and that waits for an approval, this run
   * pauses too, whatever catches it.
   */
  step<Result>(
    name: string,
    fn: (step: StepContext) => Result | Promise<Result>,
    options?: StepOptions,
  ): Promise<Result>;

  /** Saves `state` and `messages`, after replacing them with any that are given. */
  checkpoint(input?: CheckpointLabels & { state?: State; messages?: Message[] }): Promise<void>;

  /**
   * A person's answer to this very `request`. Until there is one, the session pauses, and
   * `belay.run` rejects with the code `awaiting_response`, so that the process can exit.
   */
  approve<Response = unknown>(
    name: string,
    request?: unknown,
    options?: ApprovalOptions,
  ): Promise<Response>;

  /** Adds to the session's event log. Outside a step, it does so again on each resume. */
  emit(type: string, data?: unknown): Promise<void>;
}

export type RunFunction<Result, State, Message, Input> = (
  run: Run<State, Message, Input>,
) => Result | Promise<Result>;

export type SleepOptions = { seconds: number } | { until: Date | string };

export interface ReceiveOptions {
  timeoutSeconds?: number;
}

/**
 * Of several approvals, one is shown at a time, and each one's time runs from its call. One that
 * loses a race, and is awaited again after a wait, gets a new `pauseId`.
 */
export interface AgentApprovalOptions extends ApprovalOptions {
  /** Past it, the approval rejects with `approval_timeout`. */
  timeoutSeconds?: number;
  /** Lets the session's own user answer. */
  by?: "user";
}

/** An agent that takes one input and gives one result. */
export interface Task<Input = unknown, Result = unknown> {
  readonly name: string;
  readonly kind: "task";
  /** Carries the types. It has no value. */
  readonly "~types"?: { input: Input; result: Result };
}

/** What the function of a defined agent works with. While it only waits, it holds no worker. */
export interface AgentRun<State = unknown, Message = unknown, Input = unknown>
  extends Run<State, Message, Input> {
  readonly organizationId: string;
  readonly userId: string | null;
  /** The `seq` of the turn's message, or 1 for a task. */
  readonly turn: number;

  approve<Response = unknown>(
    name: string,
    request?: unknown,
    options?: AgentApprovalOptions,
  ): Promise<Response>;

  /** A timer that outlasts crashes and deploys. */
  sleep(name: string, options: SleepOptions): Promise<void>;

  /** The next message, which then starts no turn. */
  receive<Received = unknown>(name: string): Promise<Received>;
  /** The same, or `undefined` at the time-out. */
  receive<Received = unknown>(name: string, options: ReceiveOptions): Promise<Received | undefined>;

  /** The messages that have come, without waiting. They then start no turn. */
  takeMessages<Received = unknown>(name: string): Promise<Received[]>;

  /**
   * Runs a task in a child session, and gives its result or throws its error.
   *
   * The child has `parentId` and a shared `pipelineId`. If it is deleted or expires, this throws
   * `child_gone`. It goes on if its parent finishes first, and is cancelled if that is deleted.
   */
  call<ChildInput, Result>(
    name: string,
    agent: Task<ChildInput, Result>,
    input?: NoInfer<ChildInput>,
  ): Promise<Result>;
  call<Result = unknown>(name: string, agent: string, input?: unknown): Promise<Result>;
}
