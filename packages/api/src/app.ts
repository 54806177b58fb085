import { randomUUID } from "node:crypto";
import { type FiledSession, noUsage, type Store } from "@belay/core";
import { BelayError, ERROR_STATUS, LIMITS } from "@belay/protocol";
import { type Context, Hono } from "hono";
import { type Admission, Gate } from "./auth.ts";
import { dispatch } from "./dispatch.ts";
import { LargeBodyTurns } from "./http/large-body-turns.ts";
import { Download, LiveAnswer } from "./http/reply.ts";
import { problemResponse, replyResponse } from "./http/response.ts";
import { splitUrl } from "./http/url.ts";
import { describeFailure, type RequestRecord } from "./log.ts";
import type { Route } from "./route.ts";
import { consoleRoutes } from "./routes/console.ts";
import { ROUTES } from "./routes/index.ts";
import { SUBSCRIPTION_REFUSALS } from "./routes/streams.ts";
import { DEFAULT_STREAM_SECONDS, type JwtSettings } from "./settings.ts";

export interface AppOptions {
  store: Store;
  /** Without one, the admin routes are closed. */
  adminKey: string | undefined;
  maxBodyBytes?: number | undefined;
  jwt?: JwtSettings | undefined;
  /** A live read of a stream ends within this long, and before Lambda's time-out. */
  streamSeconds?: number | undefined;
  /** Abort it to end live reads, so that the server can stop. */
  stopping?: AbortSignal | undefined;
  /** Where the built console is. Without it, `/console` and `/docs` are not served. */
  consoleDirectory?: string;
  /** Hears of each request once it is answered. `failure` comes with a status of 500 or more. */
  log?: (record: RequestRecord, failure?: unknown) => void;
  /** Hears of the sessions that a request filed in a queue. The answer waits for it. It must not throw. */
  onFiled?: ((filed: FiledSession[]) => void | Promise<void>) | undefined;
}

interface LambdaContext {
  getRemainingTimeInMillis(): number;
}

function lambdaDeadline({ env }: Context): (() => number) | undefined {
  const lambda = env?.context as LambdaContext | undefined;
  return lambda && (() => lambda.getRemainingTimeInMillis());
}

function logFailures(record: RequestRecord): void {
  if (record.error) console.error(JSON.stringify(record));
}

function problemOf(error: unknown): BelayError {
  if (error instanceof BelayError) return error;
  return new BelayError("internal", "Belay failed. Its log has the cause under this requestId.");
}

function noRoute({ method, url }: Request): BelayError {
  const { path } = splitUrl(url);
  const advice = path.startsWith("/v1/v1/")
    ? "Leave /v1 out of the server's address"
    : "See /openapi.json";
  return new BelayError(
    "not_found",
    `There is no route ${method} ${path.slice(0, 200)}. ${advice}.`,
  );
}

/**
 * The whole HTTP API, for any runtime that Hono runs on.
 *
 * @example
 * const app = createApp({ store, adminKey: process.env.BELAY_ADMIN_KEY });
 * await app.request("/health");
 */
export function createApp(options: AppOptions): Hono {
  const { store, maxBodyBytes = LIMITS.bodyBytes, log = logFailures } = options;
  const gate = new Gate(store, options.adminKey, options.jwt);
  const bodyRules = { maxBytes: maxBodyBytes, turns: new LargeBodyTurns() };
  const holding = {
    seconds: options.streamSeconds ?? DEFAULT_STREAM_SECONDS,
    stopping: options.stopping,
  };

  async function serve(route: Route | undefined, context: Context): Promise<Response> {
    const request = context.req.raw;
    const requestId = randomUUID();
    const startedAt = performance.now();
    const usage = noUsage();
    const filed: FiledSession[] = [];
    let unseated: true | undefined;
    const admission: Admission = {
      onUnseated() {
        unseated = true;
      },
      onFiled: (session) => filed.push(session),
      remainingMs: lambdaDeadline(context),
      usage,
    };

    function report(success: number, thrown?: unknown): void {
      const code = thrown === undefined ? undefined : problemOf(thrown).code;
      const status = code ? ERROR_STATUS[code] : success;
      const failure = status >= 500 ? thrown : undefined;
      const record: RequestRecord = {
        time: new Date(store.now()).toISOString(),
        requestId,
        organizationId: admission.organizationId,
        route: `${request.method} ${route?.path ?? "(none)"}`,
        subject:
          route?.access === "admin" && !code
            ? (context.req.param("id") ?? context.req.param("agentType"))
            : undefined,
        status,
        code,
        durationMs: Math.round((performance.now() - startedAt) * 10) / 10,
        ...usage,
        unseated,
        error: failure === undefined ? undefined : describeFailure(failure),
      };
      log(record, failure);
    }

    try {
      if (!route) throw noRoute(request);
      const reply = await dispatch(
        route,
        request,
        await gate.admit(request, route, admission),
        bodyRules,
        holding,
      );
      // A download does its work as it is read, so it is reported when that ends.
      if (
        (reply.value instanceof Download || reply.value instanceof LiveAnswer) &&
        request.method !== "HEAD"
      )
        reply.value.onEnd = (failure) => report(reply.status, failure);
      else report(reply.status);
      return await replyResponse(request, requestId, reply);
    } catch (error) {
      const response = problemResponse(requestId, problemOf(error));
      report(response.status, error);
      return response;
    } finally {
      if (filed.length > 0) await options.onFiled?.(filed);
    }
  }

  // The path stays encoded, so that "%2F" in a key is never taken for a separator.
  const app = new Hono({ getPath: (request) => splitUrl(request.url).path });
  for (const route of [
    ...ROUTES,
    ...SUBSCRIPTION_REFUSALS,
    ...consoleRoutes(options.consoleDirectory),
  ]) {
    // Hono hands a HEAD request to the handler of GET.
    const head = ROUTES.find(({ method, path }) => method === "HEAD" && path === route.path);
    app.on(route.method, route.path.replace(/\{(\w+)\}/g, ":$1"), (context) =>
      serve((context.req.method === "HEAD" && head) || route, context),
    );
  }
  app.notFound((context) => serve(undefined, context));
  return app;
}
