// An upload is a draft that is never published, so it expires and is erased as any session is.
// Its pieces are only ever added to, so every try of the write that names it reads the same body.

import { deflateSync } from "node:zlib";
import {
  type BeginUploadRequest,
  BelayError,
  concatBytes,
  invalidField,
  isGzip,
  LIMITS,
  overLimit,
  UPLOAD_HEADER,
  type Upload,
} from "@belay/protocol";
import { isoTime } from "../../common/time.ts";
import { isExpired, slide } from "../../items/sessions/expiry.ts";
import { newSession } from "../../items/sessions/rules.ts";
import { draftId, type Session } from "../../items/sessions/session.ts";
import type { Item, Key } from "../../table/items.ts";
import { homeOf, PREFIX } from "../../table/layout.ts";
import { withHome, withTicket } from "../../table/purge.ts";
import { type PartsRef, readBlobs } from "../../table/values/blobs.ts";
import { commit } from "../../writing/commit.ts";
import type { Tenant } from "../../writing/context.ts";
import { loadSession, readSession } from "../../writing/load.ts";
import { inCurrentEra } from "../../writing/users.ts";
import { deleteSession } from "../sessions/delete.ts";
import { openDraft } from "../sessions/drafts.ts";
import { isGone, unlessGone } from "../sessions/gone.ts";
import { newIdentity } from "../sessions/publish.ts";

interface Manifest extends Item {
  size: number;
  received: number;
  /** The `PartsRef` of each piece, in order. */
  pieces: PartsRef[];
  isGzip?: boolean;
}

function manifestKey({ organizationId }: Tenant, uid: string): Key {
  return { pk: homeOf({ organizationId, uid }), sk: PREFIX.upload };
}

function uploadNotFound(id: string): BelayError {
  return new BelayError(
    "not_found",
    `There is no upload "${id}". It may have expired; begin a new one.`,
  );
}

/** Speaks of the upload, where the refusal would have named its draft. */
function asUpload<T>(id: string, work: Promise<T>): Promise<T> {
  return work.catch((error: unknown) => {
    throw isGone(error) ? uploadNotFound(id) : error;
  });
}

async function readManifest(tenant: Tenant, id: string): Promise<Manifest> {
  const item = await tenant.table.get(manifestKey(tenant, id));
  if (!item) throw uploadNotFound(id);
  return item as Manifest;
}

function uploadView(draft: Session, { size, received }: Manifest): Upload {
  const expiresAt = isoTime(draft.expiresAt as number);
  return { id: draft.uid, sizeBytes: size, receivedBytes: received, expiresAt };
}

async function liveSession(tenant: Tenant, id: string | undefined): Promise<Session | undefined> {
  if (id === undefined) return undefined;
  const session = await loadSession(tenant, id).catch(unlessGone);
  return session && !isExpired(session, tenant.now()) ? session : undefined;
}

export async function beginUpload(
  tenant: Tenant,
  { sizeBytes, sessionId, userId }: BeginUploadRequest,
): Promise<Upload> {
  if (sizeBytes > LIMITS.uploadBytes)
    throw new BelayError("too_large", overLimit("The upload", sizeBytes));
  const owner = await liveSession(tenant, sessionId);
  const fields = { agentType: "upload", userId: owner?.userId ?? userId };
  const blank = newSession(newIdentity(tenant, undefined), fields, tenant.now());
  const owned = owner?.userId
    ? { ...blank, userEra: owner.userEra }
    : await inCurrentEra(tenant, blank);
  const draft = await openDraft(tenant, owned, LIMITS.uploadSeconds);

  const key = manifestKey(tenant, draft.uid);
  const manifest: Manifest = { ...key, size: sizeBytes, received: 0, pieces: [] };
  // Each names the other, so a purge of the session takes the upload, and one of the upload its link.
  const link = owner && withHome({ pk: homeOf(owner), sk: PREFIX.upload + draft.uid }, key.pk);
  const items = link ? [withTicket(manifest, link), link] : [manifest];
  await tenant.table.transact(items.map((item) => ({ action: "put", key: item })));
  return uploadView(draft, manifest);
}

function requireFits(manifest: Manifest, offset: number, length: number): void {
  const { size, received, pieces } = manifest;
  if (offset > received)
    throw invalidField("offset", `would leave a gap; send from byte ${received}`);
  if (offset + length > size)
    throw invalidField("body", `ends at byte ${offset + length}, past the sizeBytes of ${size}`);
  if (offset + length > received && pieces.length >= LIMITS.uploadPieces)
    throw invalidField("body", `would be piece ${pieces.length + 1}; begin again with larger ones`);
}

/** What was received already is passed over, so sending a piece again is harmless. */
export async function addToUpload(
  tenant: Tenant,
  id: string,
  offset: number,
  bytes: Uint8Array,
): Promise<Upload> {
  const adding = commit<Manifest>(tenant, {
    sessionId: draftId(id),
    async decide({ session, change, now }) {
      const before = await readManifest(tenant, id);
      requireFits(before, offset, bytes.length);
      const unseen = bytes.subarray(before.received - offset);
      if (unseen.length === 0) return { made: before };
      const isPacked = before.isGzip ?? isGzip(unseen);
      // Level 0 only frames the bytes, with the checksum that every part is read back under.
      const ref = change.storeBytes(deflateSync(unseen, { level: isPacked ? 0 : 1 }), 0);
      const after: Manifest = {
        ...before,
        received: before.received + unseen.length,
        pieces: [...before.pieces, ref as PartsRef],
        isGzip: isPacked,
      };
      change.put(after, { received: before.received });
      return { next: slide(session, now), made: after };
    },
  });
  const { session, made } = await asUpload(id, adding);
  return uploadView(session, made);
}

/** Never `not_found`, which the write's caller would take to be about its session. */
export function readUpload(tenant: Tenant, id: string): Promise<Uint8Array> {
  return readSession(tenant, draftId(id), async (draft) => {
    const { size, received, pieces } = await readManifest(tenant, id);
    if (received < size)
      throw invalidField(UPLOAD_HEADER, `has ${received} of its ${size} bytes; send the rest`);
    return concatBytes(await readBlobs(tenant.table, homeOf(draft), pieces));
  }).catch((error: unknown) => {
    if (!isGone(error)) throw error;
    throw invalidField(
      UPLOAD_HEADER,
      "names no upload, or one that has expired; upload the body again, and keep the Idempotency-Key",
    );
  });
}

export async function deleteUpload(
  tenant: Tenant,
  id: string,
): Promise<{ id: string; deleted: true }> {
  await readManifest(tenant, id);
  await asUpload(id, deleteSession(tenant, draftId(id), {}));
  return { id, deleted: true };
}
