// Between what is stored and the lines of an export file.

import { createHash } from "node:crypto";
import {
  type CheckpointLine,
  type ExportedWork,
  type ExportLine,
  RawJson,
  type SessionLine,
  toDeltaOps,
} from "@belay/protocol";
import { isoTime } from "../../common/time.ts";
import type { Checkpoint, Labels } from "../../items/checkpoints/record.ts";
import { EMPTY_SNAPSHOT } from "../../items/checkpoints/snapshot.ts";
import { lapsed } from "../../items/sessions/leases.ts";
import type { Session, Work } from "../../items/sessions/session.ts";
import { NO_WORK } from "../../items/sessions/work-item.ts";

/** Parses and validates one line, or throws `invalid_request`. */
export type LineParser = (line: Uint8Array) => ExportLine;

/** A chain rather than one hash, so that an import can carry it from request to request. */
export function chainDigest(digest: string, line: Uint8Array): string {
  return createHash("sha256").update(digest).update(line).digest("hex");
}

export function parseTime(time: string | null): number | null {
  return time === null ? null : Date.parse(time);
}

/** Less its children, how its turns ended and its place in a queue, which a copy does not share. */
function exportedWork(work: Work): ExportedWork {
  const {
    isConversation,
    hasChildren,
    isParked,
    lastEnd,
    lastTurnFailed,
    sourceTurns,
    filed,
    dueAt,
    ...same
  } = work;
  return { kind: isConversation ? "conversation" : "task", ...same, dueAt: isoTime(dueAt) };
}

function importedWork({ kind, dueAt, ...same }: ExportedWork): Work {
  return { ...NO_WORK, ...same, isConversation: kind === "conversation", dueAt: parseTime(dueAt) };
}

export function sessionLine(session: Session): SessionLine {
  const { lease, pause } = session;
  return {
    type: "session",
    id: session.id,
    agentType: session.agentType,
    status: session.status,
    version: session.version,
    title: session.title,
    userId: session.userId,
    pipelineId: session.pipelineId,
    metadataText: session.metadata.text,
    errorText: session.error?.text ?? null,
    ttlSeconds: session.ttlSeconds,
    expiry: session.expiry,
    archive: session.archive ?? undefined,
    expiresAt: isoTime(session.expiresAt),
    hold: session.hold,
    createdAt: isoTime(session.createdAt),
    updatedAt: isoTime(session.updatedAt),
    lease: lease && { ...lease, expiresAt: isoTime(lease.expiresAt) },
    pause: pause && {
      id: pause.id,
      reason: session.pauseReason,
      respondedAt: isoTime(pause.respondedAt),
      answerBy: isoTime(pause.answerBy ?? null) ?? undefined,
      by: pause.by,
    },
    forkedFrom: session.forkedFrom,
    work: session.work ? exportedWork(session.work) : undefined,
  };
}

/** All but the id and the lifetime, for which a draft has its own until it is published. */
export function withSessionLine(draft: Session, line: SessionLine, now: number): Session {
  const { lease, pause } = line;
  return {
    ...draft,
    agentType: line.agentType,
    status: line.status,
    version: line.version,
    title: line.title,
    userId: line.userId,
    pipelineId: line.pipelineId,
    metadata: RawJson.from(line.metadataText),
    error: line.errorText === null ? null : RawJson.from(line.errorText),
    createdAt: Date.parse(line.createdAt),
    updatedAt: Date.parse(line.updatedAt),
    // Its worker does not come along, so a supervisor should find the run stalled.
    lease: lapsed(lease && { ...lease, expiresAt: Date.parse(lease.expiresAt) }, now),
    pause: pause && {
      id: pause.id,
      request: null,
      response: null,
      respondedAt: parseTime(pause.respondedAt),
      answerBy: parseTime(pause.answerBy ?? null) ?? undefined,
      by: pause.by,
    },
    pauseReason: pause?.reason ?? null,
    forkedFrom: line.forkedFrom,
    work: line.work ? importedWork(line.work) : null,
  };
}

export function checkpointLine(
  { record, snapshot }: Checkpoint,
  base: Checkpoint | undefined,
): CheckpointLine {
  const earlier = base?.snapshot ?? EMPTY_SNAPSHOT;
  return {
    type: "checkpoint",
    seq: record.seq,
    step: record.step,
    namespace: record.namespace,
    key: record.key,
    parentSeq: record.parentSeq,
    needsParent: record.needsParent,
    tags: record.tags,
    description: record.description,
    metadataText: record.metadata.text,
    schemaVersion: record.schemaVersion,
    createdAt: isoTime(record.createdAt),
    stateDigest: record.stateDigest,
    conversationDigest: record.conversationDigest,
    base: base?.record.seq ?? null,
    state: toDeltaOps(snapshot.state.deltaFrom(earlier.state)),
    conversation: toDeltaOps(snapshot.conversation.deltaFrom(earlier.conversation)),
  };
}

export function labelsOfLine(line: CheckpointLine): Labels {
  const { step, namespace, key, needsParent, tags, description, schemaVersion } = line;
  const metadata = RawJson.from(line.metadataText);
  return { step, namespace, key, needsParent, tags, description, metadata, schemaVersion };
}
