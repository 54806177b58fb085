// Endpoints, the secret of each URL, and a revision that puts all changes to them in one order.

import type { Endpoint } from "@belay/protocol";
import { shortHash } from "../common/ids.ts";
import { isoTime } from "../common/time.ts";
import type { Item, Key } from "../table/items.ts";
import { ENDPOINT_PARTITION as pk } from "../table/layout.ts";

export interface StoredEndpoint {
  agentType: string;
  url: string;
  createdAt: number;
  updatedAt: number;
}

export interface UrlSecret {
  url: string;
  secret: string;
  /** The secret that it replaced, and until when that signs too. */
  former?: [secret: string, until: number] | undefined;
}

export interface Endpoints {
  byAgentType: Map<string, StoredEndpoint>;
  secrets: Map<string, UrlSecret>;
  revision: string | undefined;
}

/** It sorts first, so a query reads it before what it guards. */
export const REVISION_KEY: Key = { pk, sk: "A" };

export function endpointItem(endpoint: StoredEndpoint): Item {
  return { ...endpoint, pk, sk: `E#${shortHash(endpoint.agentType)}` };
}

export function secretItem(secret: UrlSecret): Item {
  return { ...secret, pk, sk: `S#${shortHash(secret.url)}` };
}

export function decodeEndpoints(items: Item[]): Endpoints {
  const ofKind = <T>(prefix: string): T[] => items.filter(({ sk }) => sk.startsWith(prefix)) as T[];
  return {
    byAgentType: new Map(ofKind<StoredEndpoint>("E#").map((one) => [one.agentType, one])),
    secrets: new Map(ofKind<UrlSecret>("S#").map((one) => [one.url, one])),
    revision: ofKind<{ revision: string }>(REVISION_KEY.sk)[0]?.revision,
  };
}

export function endpointView({ agentType, url, createdAt, updatedAt }: StoredEndpoint): Endpoint {
  return { agentType, url, createdAt: isoTime(createdAt), updatedAt: isoTime(updatedAt) };
}

export function signingSecrets({ secret, former }: UrlSecret, now: number): string[] {
  return former && now < former[1] ? [secret, former[0]] : [secret];
}
