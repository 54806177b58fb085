import type {
  AgentSession,
  CreateSessionRequest,
  ResumeRequest,
  WatchEvent,
} from "@belay/protocol";
import { trimAddress, withoutDoubledVersion } from "./api/address.ts";
import { type FetchApiKey, requireFitForHeader } from "./api/credential.ts";
import { Routes } from "./api/routes.ts";
import { type Connection, type RequestOptions, Transport } from "./api/transport.ts";
import { BelayError } from "./errors.ts";
import { SessionHandle } from "./handle/handle.ts";
import { type WatchOptions, watch } from "./live/watch.ts";
import { type CachedOptions, cached } from "./memory/cached.ts";
import { type AssembledContext, assembleContext, type ContextRequest } from "./memory/context.ts";
import type { RunFunction, Task } from "./replay/types.ts";
import { executeRun } from "./run/execute.ts";
import type { RunOptions } from "./run/options.ts";
import { Pipeline } from "./run/pipeline.ts";
import type { AgentDefinition, Conversation } from "./work/define.ts";
import { type HandlerOptions, handler } from "./work/handler.ts";
import { type EnqueueOptions, enqueue, result, type SendOptions, send } from "./work/submit.ts";
import { type WorkOptions, work } from "./work/work.ts";

export interface BelayOptions {
  /** `BELAY_URL` by default. */
  url?: string | undefined;
  /**
   * `BELAY_API_KEY` by default. A function is called for the first request, after a 401, and for
   * each session that a worker claims.
   */
  apiKey?: string | FetchApiKey | undefined;
  /** The tenant, when the key is a service key. */
  organizationId?: string | undefined;
  /** For each try of a request. 65 s by default, just past the server's own limit. */
  timeoutMs?: number | undefined;
  /** 8 by default, which rides out an outage of some 15 s. */
  maxRetries?: number | undefined;
  /** The first wait between tries, which doubles up to 5 s. 100 ms by default. */
  retryBaseMs?: number | undefined;
  fetch?: typeof fetch | undefined;
}

function required(option: string, given: string | undefined, variable: string): string {
  const { process } = globalThis as { process?: { env?: Record<string, string | undefined> } };
  // A key read from a file often ends in a line break.
  const value = (given || process?.env?.[variable])?.trim();
  if (value) return value;
  throw new BelayError("configuration", `Pass ${option} to Belay, or set ${variable}.`);
}

function connectionOf(options: BelayOptions): Connection {
  const url = trimAddress(required("url", options.url, "BELAY_URL"));
  if (!/^https?:\/\//i.test(url) || !URL.canParse(url)) {
    throw new BelayError(
      "configuration",
      `"${url}" is not a server's address, such as http://127.0.0.1:8787.`,
    );
  }
  const apiKey =
    typeof options.apiKey === "function"
      ? options.apiKey
      : required("apiKey", options.apiKey, "BELAY_API_KEY");
  const { organizationId, timeoutMs = 65_000, maxRetries = 8, retryBaseMs = 100 } = options;
  if (typeof apiKey === "string") requireFitForHeader(apiKey);
  requireFitForHeader(organizationId ?? "");
  const fetch = withoutDoubledVersion(
    url,
    options.fetch ?? ((input, request) => globalThis.fetch(input, request)),
  );
  return { url, apiKey, organizationId, timeoutMs, maxRetries, retryBaseMs, fetch };
}

/**
 * A client of one Belay server. It needs only `fetch` and other web-standard APIs.
 *
 * @example
 * const belay = new Belay();
 * const total = await belay.run({ id: "order-7", agentType: "billing" }, async (run) => {
 *   return run.step("charge", ({ idempotencyKey }) => charge(idempotencyKey));
 * });
 */
export class Belay extends Routes {
  /** The same routes, with each opaque value in an answer as its exact text, a `RawJson`. */
  readonly exact: Routes<true>;
  readonly #connection: Connection;

  constructor(options: BelayOptions = {}) {
    const connection = connectionOf(options);
    const transport = new Transport(connection);
    super(transport, false);
    this.exact = new Routes(transport, true);
    this.#connection = connection;
  }

  /** A client with the same service key, for one tenant. */
  forOrganization(organizationId: string): Belay {
    return new Belay({ ...this.#connection, organizationId });
  }

  /** Creates a session, and gives a handle on it. */
  start<State = unknown, Message = unknown>(
    request: Omit<CreateSessionRequest, "ifExists">,
    options?: RequestOptions,
  ): Promise<SessionHandle<State, Message>> {
    return SessionHandle.start(this, request, options);
  }

  /** Takes a session over, and gives a handle on it with its latest checkpoint. */
  resume<State = unknown, Message = unknown>(
    id: string,
    request?: ResumeRequest,
    options?: RequestOptions,
  ): Promise<SessionHandle<State, Message>> {
    return SessionHandle.resume(this, id, request, options);
  }

  /**
   * Runs `fn` durably under `options.id`: creates or resumes the session, holds its lease, and
   * completes it with the result or fails it with the error. A completed id gives its result
   * without running anything, until it expires.
   */
  run<Result, State = Record<string, unknown>, Message = unknown, Input = unknown>(
    options: RunOptions<State, Input>,
    fn: RunFunction<Result, State, Message, Input>,
  ): Promise<Result> {
    return executeRun(this, options, fn);
  }

  /** Starts a task for a worker to run. A live task with that id is left as it is. */
  enqueue<Input>(
    agent: Task<Input, unknown> | string,
    options: EnqueueOptions<NoInfer<Input>> = {},
  ): Promise<AgentSession> {
    return enqueue(this, agent, options);
  }

  /** Waits for a task's end, and gives its result or throws its error. */
  result<Result = unknown>(id: string, options?: RequestOptions): Promise<Result>;
  /** The same, typed from the task. */
  result<Result>(
    agent: Task<unknown, Result>,
    id: string,
    options?: RequestOptions,
  ): Promise<Result>;
  result(
    first: Task | string,
    second?: RequestOptions | string,
    third?: RequestOptions,
  ): Promise<unknown> {
    const [id, options] = typeof second === "string" ? [second, third] : [first as string, second];
    return result(this, id, options ?? {});
  }

  /** Sends a message to a conversation, which is made if need be, or to a task. */
  send<Input>(
    agent: Conversation<Input> | Task | string,
    id: string,
    message: NoInfer<Input>,
    options: SendOptions = {},
  ): Promise<{ seq: number }> {
    return send(this, agent, id, message, options);
  }

  /**
   * A turn's output from its beginning, as it comes, up to its `end`. It reconnects by itself.
   *
   * While a turn waits, no response is held open: it asks again, slowing to once in 3 seconds.
   * Waits that are over are not replayed. A task that was retried shows both tries, with their
   * resets. Once a turn's chunks are deleted it gives only its `end`, and in a fork or an import,
   * earlier turns are `not_found`.
   *
   * @example
   * for await (const event of belay.watch("chat-1")) if (event.type === "chunk") show(event.data);
   */
  watch<Data = unknown>(
    id: string,
    options: WatchOptions = {},
  ): AsyncGenerator<WatchEvent<Data>, void> {
    return watch(this, id, options);
  }

  /** Runs these agents' sessions as they fall due, until `signal` aborts. */
  work(agents: readonly AgentDefinition[], options: WorkOptions = {}): Promise<void> {
    return work(this, agents, options);
  }

  /** A `fetch` handler that runs the session which a call from Belay names. */
  handler(
    agents: readonly AgentDefinition[],
    options: HandlerOptions,
  ): (request: Request) => Promise<Response> {
    return handler(this, agents, options);
  }

  /**
   * Calls `fn` unless a session of this organization has stored its result for these arguments,
   * whatever the order of their keys.
   */
  cached<Args, Result>(
    name: string,
    args: Args,
    fn: (args: Args) => Result | Promise<Result>,
    options?: CachedOptions,
  ): Promise<Result> {
    return cached(this, name, args, fn, options);
  }

  /**
   * Fetches records, similar memories and the newest messages at once, and fits them to a budget.
   *
   * It is refused if the system text alone does not fit. A turn that does not fit whole is left out
   * whole, even the newest. A session that does not exist is `not_found`.
   */
  assembleContext<Message = unknown>(
    request: ContextRequest<Message>,
    options?: RequestOptions,
  ): Promise<AssembledContext<Message>> {
    return assembleContext(this, request, options);
  }

  pipeline<Input = unknown>(): Pipeline<Input> {
    return new Pipeline(this);
  }
}
