export type ErrorClass = abstract new (...args: never[]) => unknown;
export interface ErrorParts {
    classes: string[];
    shown: Record<string, unknown>;
    hidden: Record<string, unknown>;
}
export declare function isError(value: unknown): value is Error;
export declare function errorParts(error: object): ErrorParts;
export declare function classOf(classes: string[], given: readonly ErrorClass[]): {
    known: ErrorClass | undefined;
    isExact: boolean;
};
export declare function assemble({ classes, shown, hidden }: ErrorParts, known?: ErrorClass): object;
