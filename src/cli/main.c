/* The plymap command. */
int main(void) {
    return 2;
}
