// The things that answers are made of. Only the OpenAPI document and the tests load this.

import type * as wire from "@belay/protocol";
import { EXPIRY_MODES, KEY_SCOPES, SESSION_STATUSES, WAITING_FOR } from "@belay/protocol";
import * as z from "zod";

export const time = z.iso.datetime();
export const count = z.int().min(0);
export const exact = z.unknown().describe("The same text that was sent.");
const jsonObject = z.record(z.string(), z.any());

const pause = z.strictObject({
  id: z.string(),
  reason: z.string().nullable(),
  awaitingResponse: z.boolean(),
  respondedAt: time.nullable(),
  answerBy: time.optional().describe("No answer is taken from this time on."),
  by: z.literal("user").optional().describe("The session's own user may answer."),
});

export const AgentSession = z.strictObject({
  id: z.string(),
  uid: z.string().describe("Random for each creation."),
  runId: z.string().describe("Random at creation, and at each resume and rewind."),
  organizationId: z.string(),
  agentType: z.string(),
  status: z.enum(SESSION_STATUSES),
  version: count.describe("Rises by one with each checkpoint and each transition."),
  title: z.string().nullable(),
  userId: z.string().nullable(),
  pipelineId: z.string().nullable(),
  metadata: jsonObject,
  checkpointCount: count,
  messageCount: count,
  latestCheckpoint: z.strictObject({ seq: count, step: z.string(), createdAt: time }).nullable(),
  ttlSeconds: count.nullable(),
  expiry: z.enum(EXPIRY_MODES),
  archive: z.boolean().describe("It goes to the archive when it expires."),
  expiresAt: time.nullable(),
  createdAt: time,
  updatedAt: time,
  lease: z.strictObject({ owner: z.string(), expiresAt: time }).nullable(),
  pause: pause.nullable(),
  error: z.object({ message: z.string() }).catchall(z.any()).nullable(),
  forkedFrom: z.strictObject({ sessionId: z.string(), seq: count.nullable() }).nullable(),
  work: z
    .strictObject({
      waitingFor: z.enum(WAITING_FOR).nullable(),
      dueAt: time.nullable(),
      turn: count,
      attempts: count,
      lastTurnFailed: z.literal(true).optional().describe("Present until the next turn opens."),
    })
    .nullable()
    .describe("`null` unless workers run it."),
  parentId: z.string().nullable(),
}) satisfies z.ZodType<wire.AgentSession>;

export const SessionDetail = AgentSession.extend({
  pause: pause.extend({ request: exact.optional(), response: exact.optional() }).nullable(),
  input: exact.optional(),
  result: exact.optional(),
}) satisfies z.ZodType<wire.SessionDetail>;

export const SessionCheckpoint = z.strictObject({
  seq: count,
  sessionId: z.string(),
  step: z.string(),
  namespace: z.string(),
  key: z.string().nullable(),
  parentSeq: count.nullable(),
  needsParent: z.boolean(),
  tags: z.array(z.string()),
  description: z.string().nullable(),
  metadata: jsonObject,
  schemaVersion: count.nullable(),
  messageCount: count,
  sizeBytes: count.describe("State plus conversation, as UTF-8."),
  storedBytes: count.describe("What its delta or keyframe takes in storage."),
  stateDigest: z.string(),
  conversationDigest: z.string(),
  createdAt: time,
}) satisfies z.ZodType<wire.SessionCheckpoint>;

export const Conversation = z.array(exact).nullable();

export const CheckpointDetail = SessionCheckpoint.extend({
  stateSnapshot: exact,
  conversationSnapshot: Conversation,
}) satisfies z.ZodType<wire.CheckpointDetail>;

export const ApiKey = z.strictObject({
  id: z.string(),
  organizationId: z.string(),
  scope: z.enum(KEY_SCOPES),
  name: z.string().nullable(),
  expiresAt: time.nullable(),
  createdAt: time,
}) satisfies z.ZodType<wire.ApiKey>;

export const CleanupReport = z.strictObject({
  sessionsDeleted: count,
  itemsDeleted: count,
  archiveFailures: count
    .optional()
    .describe("Present if the archive could not be written or cleared."),
  done: z.boolean().describe("Nothing more is due now."),
}) satisfies z.ZodType<wire.CleanupReport>;

export const Endpoint = z.strictObject({
  agentType: z.string(),
  url: z.string(),
  createdAt: time,
  updatedAt: time,
}) satisfies z.ZodType<wire.Endpoint>;

export const SessionEvent = z.strictObject({
  seq: count,
  type: z.string(),
  data: exact,
  keyId: z.string().nullable().describe("The key that acted."),
  createdAt: time,
}) satisfies z.ZodType<wire.SessionEvent>;

export const StepResult = z.strictObject({
  key: z.string(),
  value: exact,
  metadata: jsonObject.optional().describe("Present if it was recorded with any."),
  afterSeq: count.describe("The highest checkpoint when it was recorded, or 0 before the first."),
  createdAt: time,
}) satisfies z.ZodType<wire.StepResult>;

export const StepOutline = StepResult.omit({ value: true }).extend({
  sizeBytes: count,
  preview: z
    .string()
    .nullable()
    .describe("Up to 160 bytes of the value's JSON text, or null if that is over 256 KiB."),
}) satisfies z.ZodType<wire.StepOutline>;

export const isCancelled = z
  .literal(true)
  .optional()
  .describe("The turn is cancelled: start no more steps.");

export const TurnState = z.strictObject({
  runId: z.string(),
  isActive: z.boolean().describe("False once an operator has paused it, or it has ended."),
  kind: z.enum(["task", "conversation"]),
  turn: count,
  isOpen: z.boolean().describe("False between a conversation's turns."),
  baseSeq: count.describe("The checkpoint that the turn began from, or 0."),
  cancelled: z.strictObject({ reason: z.string().nullable() }).nullable(),
  causes: count.describe("Rises with each answer, cancel and child's end."),
  lastMessage: count,
  takenMessage: count.describe(
    "Messages up to this one have started a turn, or were taken by one.",
  ),
  now: time.describe("The server's time, which timers go by."),
}) satisfies z.ZodType<wire.TurnState>;

export const PatchOperation = z.strictObject({
  op: z.enum(["add", "remove", "replace"]),
  path: z.string(),
  value: exact.optional(),
}) satisfies z.ZodType<wire.PatchOperation>;

export const MemoryRecord = z.strictObject({
  namespace: z.string(),
  key: z.string(),
  value: exact,
  version: count,
  embeddingLength: count.nullable().describe("`null` for a record that no search finds."),
  expiresAt: time.nullable(),
  createdAt: time,
  updatedAt: time,
}) satisfies z.ZodType<wire.MemoryRecord>;

export const MemoryHit = MemoryRecord.extend({
  score: z.number().describe("Cosine similarity, less any weighting by age. Higher is closer."),
}) satisfies z.ZodType<wire.MemoryHit>;
