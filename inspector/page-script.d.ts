/** The build writes this from page/. As text in a module, it goes wherever a bundler puts an app's main. */
export declare const PAGE_SCRIPT: string
