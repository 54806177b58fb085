import type { Fenced, RecordStepsRequest, StepOutline, StepQuery, StepResult, StepWrite } from "../../../protocol/src/index.js";
import { type Answer, type Listing, Resource } from "./resource.js";
import { type RequestOptions } from "./transport.js";
export declare class Steps<IsExact extends boolean = false> extends Resource<IsExact> {
    put<Value = unknown>(id: string, key: string, request: Omit<StepWrite, "key" | "value"> & {
        value: Value;
    } & Fenced, options?: RequestOptions): Promise<Answer<IsExact, StepResult<Value>>>;
    putMany(id: string, request: RecordStepsRequest, options?: RequestOptions): Promise<Answer<IsExact, {
        items: StepResult[];
        isCancelled?: true;
    }>>;
    get<Value = unknown>(id: string, key: string, options?: RequestOptions): Promise<Answer<IsExact, StepResult<Value>>>;
    delete(id: string, key: string, query?: Fenced, options?: RequestOptions): Promise<{
        key: string;
        deleted: true;
    }>;
    list<Value = unknown>(id: string, query?: StepQuery, options?: RequestOptions): Listing<Answer<IsExact, StepResult<Value>>>;
    outlines(id: string, query?: StepQuery, options?: RequestOptions): Listing<Answer<IsExact, StepOutline>>;
}
