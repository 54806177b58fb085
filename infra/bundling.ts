/** How SST bundles each function. The tests of the bundles read this too. */
export const BUNDLING = {
  format: "esm" as const,
  minify: true,
  // In one file, what is loaded on demand (S3, SQS, JWTs) would still be parsed at each cold start.
  splitting: true,
  // Only the AWS SDK's ES modules can be tree-shaken.
  esbuild: { mainFields: ["module", "main"] },
};

/** Where the built console goes in the API function's archive. */
export const CONSOLE_FILES = { from: "dist/console", to: "console" };
