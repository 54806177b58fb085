export type Rule = readonly [must: string, holds: (value: unknown) => boolean] | null;
export type Rules<Options> = {
    [Name in keyof Options]-?: Rule;
};
export declare function warnOnce(message: string): void;
export declare const WHOLE: Rule;
export declare const NOT_NEGATIVE: Rule;
export declare const POSITIVE: Rule;
export declare const FUNCTION: Rule;
export declare const SIGNAL: Rule;
export declare const TTL: Rule;
export declare const TIME: Rule;
export declare function requireThat(name: string, value: unknown, rule: Rule): void;
export declare function checkOptions<Options>(of: string, options: Options, rules: Rules<Options>): void;
