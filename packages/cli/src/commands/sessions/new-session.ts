// The options of every command that makes a session.

import type { ExpiryMode, ForkRequest } from "@belay/client";
import { EXPIRY_MODES } from "@belay/protocol";
import type { Command } from "commander";
import type { ClientOptions } from "../../client/define.ts";
import { jsonOption } from "../../files/json-input.ts";
import { type Duration, duration, oneOf, ttlSecondsOf } from "../../option-values.ts";

export interface NewSessionOptions extends ClientOptions {
  id?: string;
  agentType?: string;
  title?: string;
  userId?: string;
  pipelineId?: string;
  metadata?: string;
  input?: string;
  ttl?: Duration;
  expiry?: ExpiryMode;
  archive?: boolean;
}

export function withNewSessionOptions(command: Command): Command {
  return withSessionFields(
    command.option("--id <id>", "the new session's id; random unless given"),
  ).option("--input <json>", "JSON, or @file");
}

export function withSessionFields(command: Command): Command {
  return command
    .option("--title <text>", "its title")
    .option("--user-id <id>", "the user that it belongs to")
    .option("--pipeline-id <id>", "the pipeline that it belongs to")
    .option("--metadata <json>", "a JSON object, or @file")
    .option("--ttl <time>", "how long it is kept: 90s, 12h, 30d or never", duration)
    .option("--expiry <mode>", EXPIRY_MODES.join(" or "), oneOf(EXPIRY_MODES))
    .option("--archive", "keep it in the archive when it expires");
}

export async function requestOf(options: NewSessionOptions): Promise<ForkRequest> {
  const { id, agentType, title, userId, pipelineId, expiry, archive, ttl } = options;
  return {
    id,
    agentType,
    title,
    userId,
    pipelineId,
    expiry,
    archive,
    ttlSeconds: ttlSecondsOf(ttl),
    metadata: await jsonOption("--metadata", options.metadata),
    input: await jsonOption("--input", options.input),
  };
}
