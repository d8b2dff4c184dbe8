from validation.common import run_modules

if __name__ == "__main__":
    run_modules("benchmarks")
