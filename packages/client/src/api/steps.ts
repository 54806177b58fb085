import type {
  Fenced,
  RecordStepsRequest,
  StepOutline,
  StepQuery,
  StepResult,
  StepWrite,
} from "@belay/protocol";
import { type Answer, type Listing, Resource } from "./resource.ts";
import { type RequestOptions, route } from "./transport.ts";

export class Steps<IsExact extends boolean = false> extends Resource<IsExact> {
  /** The first write of a key wins, and the answer has the value that is stored. */
  async put<Value = unknown>(
    id: string,
    key: string,
    request: Omit<StepWrite, "key" | "value"> & { value: Value } & Fenced,
    options?: RequestOptions,
  ): Promise<Answer<IsExact, StepResult<Value>>> {
    return this.write("PUT", route`/v1/sessions/${id}/steps/${key}`, request, options);
  }

  /** Up to 50, all or none. */
  async putMany(
    id: string,
    request: RecordStepsRequest,
    options?: RequestOptions,
  ): Promise<Answer<IsExact, { items: StepResult[]; isCancelled?: true }>> {
    return this.write("POST", route`/v1/sessions/${id}/steps`, request, options);
  }

  async get<Value = unknown>(
    id: string,
    key: string,
    options?: RequestOptions,
  ): Promise<Answer<IsExact, StepResult<Value>>> {
    return this.send({ method: "GET", path: route`/v1/sessions/${id}/steps/${key}` }, options);
  }

  async delete(
    id: string,
    key: string,
    query: Fenced = {},
    options?: RequestOptions,
  ): Promise<{ key: string; deleted: true }> {
    return this.send(
      { method: "DELETE", path: route`/v1/sessions/${id}/steps/${key}`, query },
      options,
    );
  }

  list<Value = unknown>(
    id: string,
    query: StepQuery = {},
    options?: RequestOptions,
  ): Listing<Answer<IsExact, StepResult<Value>>> {
    return this.listing(route`/v1/sessions/${id}/steps`, query, options);
  }

  /** As `list`, with only the start of each value, and up to 2,000 in a page. */
  outlines(
    id: string,
    query: StepQuery = {},
    options?: RequestOptions,
  ): Listing<Answer<IsExact, StepOutline>> {
    return this.listing(route`/v1/sessions/${id}/step-outlines`, query, options);
  }
}
