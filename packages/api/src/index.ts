export { type AppOptions, createApp } from "./app.ts";
export { startCall } from "./call.ts";
export { acceptsGzip } from "./http/response.ts";
export { logWarning, type RequestRecord, withRequestMetrics, writeLine } from "./log.ts";
export { readSettings } from "./settings.ts";
